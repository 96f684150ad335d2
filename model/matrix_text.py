"""Text cut into numbered rows of integers: the common ground of the text formats for codes."""

import io
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ipdec.model.errors import IpdecError
from ipdec.model.limits import MAX_LENGTH

_COMMENT = re.compile(r"#|%|//|/\*|!")
_ASSIGNMENT = re.compile(r"^[^=]*=\s*(?:[\w.]+\s*\(\s*)*(?=[\[{])")
_INNER_BRACKET = re.compile(r"[\]}]\s*,?\s*[\[{]")
_PUNCTUATION = str.maketrans(dict.fromkeys(",;|[]{}()\"'", " "))
_WORDS = {"true": 1, "false": 0, "-": -1}
_MOST_LINES = 16 * MAX_LENGTH


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    values: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.values)


def shown(text: str) -> str:
    """A piece of the user's file, made short and safe to print."""
    return repr(text if len(text) <= 30 else text[:30] + "...")


def integer_rows(text: str) -> list[Row]:
    """Every line of numbers. Comments, blank lines and words above or below them are skipped."""
    rows: list[Row] = []
    stray: IpdecError | None = None
    digit_strings = _is_digit_strings(text)
    for line, content in _lines(text):
        fields = _fields(content)
        if not fields:
            continue
        if digit_strings and not "".join(fields).strip("01"):
            fields = list("".join(fields))
        values = _integers(fields)
        if values is None:
            wrong = [field for field in fields if _integer(field) is None]
            error = IpdecError(
                f"line {line}: {shown(wrong[0])} is not a whole number in range; "
                "correct it, or start the line with # if it is a comment"
            )
            is_prose = wrong[0] == fields[0] and re.search(r"[^\W\d]{2}", wrong[0])
            if 2 * len(wrong) <= len(fields) and not (is_prose and not rows and len(fields) < 9):
                raise error
            stray = stray or (error if rows else None)
        elif stray:
            raise stray
        else:
            rows.append(Row(line, values))
            if len(rows) > _MOST_LINES:
                raise IpdecError(f"has over {_MOST_LINES:,} lines; save the code as alist")
    return rows


def _lines(text: str) -> list[tuple[int, str]]:
    """Lines without comments. A matrix in source code is also cut where its rows end."""
    bracketed = "[" in text or "{" in text
    lines: list[tuple[int, str]] = []
    inside = continued = False
    for line, content in enumerate(io.StringIO(text), 1):
        content = _COMMENT.split(content, 1)[0]
        if bracketed:
            content = _ASSIGNMENT.sub("", content)
            if continued:
                line, earlier = lines.pop()
                content = f"{earlier} {content}"
            opened, closed = (max(map(content.rfind, marks)) for marks in ("[{", "]}"))
            inside = inside or opened >= 0
            continued = content.rstrip().endswith("...")
            content = content.rstrip().removesuffix("...")
            if inside:
                parts = _INNER_BRACKET.sub(";", content).split(";")
                lines.extend((line, part) for part in parts)
                # NumPy wraps long rows, each inside its own brackets.
                continued |= opened > closed and bool(re.search(r"[\[{]\s*[\[{]", text[:4096]))
                continue
        if content.strip():
            lines.append((line, content))
        elif continued:
            continued = False
        if len(lines) > _MOST_LINES:
            break
    return lines


def _fields(content: str) -> list[str]:
    if ";" in content or "\t" in content:
        content = (
            re.sub(r"(?<=\d),0+(?=[;\t\"]|\s*$)", "", content)
            if _has_decimal_commas(content)
            else content
        )
    return content.translate(_PUNCTUATION).split()


def _has_decimal_commas(content: str) -> bool:
    cells = re.split(r"[;\t]", content.strip().rstrip(";"))
    return len(cells) > 1 and all(cell.count(",") <= 1 for cell in cells)


def _is_digit_strings(text: str) -> bool:
    """Whether rows are written with no separator, as 0110."""
    return bool(re.search(r"^[ \t\"']*(?:[01]{7,}|0[01]{2,})[ \t\"',;]*$", text[: 1 << 18], re.M))


def _integers(fields: list[str]) -> NDArray[np.int32] | None:
    known = {field: _integer(field) for field in set(fields)}
    if None in known.values():
        return None
    return np.array([known[field] for field in fields], dtype=np.int32)


def _integer(field: str) -> int | None:
    try:
        value = float(field)
    except ValueError:
        return _WORDS.get(field.lower())
    return int(value) if value.is_integer() and abs(value) < 2**31 else None
