"""Measured error rates, and the JSON and CSV files that keep them."""

import csv
import io
import json
import math
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

from ..design.config import SETTINGS, Config
from ..errors import IpdecError
from ..files import write_files
from ..io.text_files import naming, read_text
from .error_counts import KEPT_FAILURES, Point
from .loss import Loss, losses

VERSION = 1
JSON_NAME = "ber.json"
CSV_NAME = "ber.csv"
_FORMAT = "ipdec error rates"
_Parsed = TypeVar("_Parsed")
_HARDWARE_ONLY = ("lanes", "soft_output", "module_name")


@dataclass(frozen=True)
class ErrorRates:
    """The points of one design and seed. `design` is for people; `fingerprint` identifies it."""

    ipdec_version: str
    fingerprint: str
    design: dict[str, Any]
    seed: int
    points: tuple[Point, ...]

    @property
    def decoders(self) -> list[str]:
        return list(dict.fromkeys(point.decoder for point in self.points))

    def curve(self, decoder: str) -> list[Point]:
        """One decoder's points, by rising SNR."""
        points = (point for point in self.points if point.decoder == decoder)
        return sorted(points, key=lambda point: point.snr_db)

    def fixed_point_loss(self) -> list[Loss]:
        """Of `fixed` against `float`. Empty if the points allow no interpolation."""
        return losses(self.curve("fixed"), self.curve("float"))

    def summary(self) -> dict[str, Any]:
        return {
            "ipdec_version": self.ipdec_version,
            "fingerprint": self.fingerprint,
            "design": self.design,
            "seed": self.seed,
            "fixed_point_loss": [asdict(loss) for loss in self.fixed_point_loss()],
            "points": [point.summary() for point in self.points],
        }


def describe(config: Config) -> dict[str, Any]:
    code = config.code
    settings = {name: getattr(config, name) for name in SETTINGS if name not in _HARDWARE_ONLY}
    parts = {"code": code.name, "n": code.n, "k": code.k, "channel": config.channel.name}
    return parts | settings | asdict(config.formats)


def save_results(results: ErrorRates, folder: str | Path) -> None:
    """Write ber.json, which holds all that a run needs to go on, and ber.csv."""
    document = {"format": _FORMAT, "version": VERSION, **results.summary()}
    rows = document["points"]
    document["points"] = [row | vars(p) for row, p in zip(rows, results.points, strict=True)]
    # One line for each list of frame numbers, not one for each number.
    text = re.sub(
        r'(?<="failures": \[)\n[\d,\s]+',
        lambda numbers: " ".join(numbers[0].split()),
        json.dumps(document, indent=2),
    )
    write_files(folder, {JSON_NAME: text + "\n", CSV_NAME: csv_text(rows)})


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    table = io.StringIO()
    writer = csv.DictWriter(table, list(rows[0]) if rows else [], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return table.getvalue()


def prepare_folder(folder: Path) -> None:
    """Make an output folder and try it, so that a long run does not fail at its end."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (FileExistsError, NotADirectoryError):
        raise IpdecError(f"{folder}: a file is in the way; give a folder with -o") from None
    except OSError as error:
        raise IpdecError(f"{folder}: cannot write there: {error.strerror}") from None
    for path in folder.iterdir():
        if path.suffix in (".json", ".csv") and (path.is_fifo() or path.is_char_device()):
            raise IpdecError(
                f"{path}: is a FIFO or a device, but results are saved again and again and read "
                "back; give another folder with -o, or take them from --json"
            )


def load_results(path: str | Path) -> ErrorRates:
    """From a folder of results, or its ber.json."""
    path = Path(path) / JSON_NAME if Path(path).is_dir() else Path(path)
    return read_document(path, _FORMAT, VERSION, _results_from, "ber")


def read_document(
    path: Path, kind: str, version: int, parse: Callable[[Any], _Parsed], command: str
) -> _Parsed:
    """A JSON file that `command` stored. `parse` may fail in any way on one that is damaged."""
    with naming(path):
        try:
            document = json.loads(read_text(path))
            _require(document["format"] == kind)
            if document["version"] > version:
                raise IpdecError(
                    f"is version {document['version']}, and this ipdec reads {version}; "
                    "upgrade ipdec"
                )
            return parse(document)
        except (ValueError, KeyError, TypeError, RecursionError):
            raise IpdecError(
                f"is damaged, or is not a file that `ipdec {command} -o` wrote; use another folder"
            ) from None


def _results_from(document: Any) -> ErrorRates:
    design = dict(document["design"])
    _require({"code", "n", "k", "channel", "schedule"} <= design.keys())
    points = tuple(point_from(row) for row in document["points"])
    return ErrorRates(
        document["ipdec_version"], document["fingerprint"], design, document["seed"], points
    )


def point_from(row: Any) -> Point:
    row = {"source": "", "witness": None} | row  # The first release stored neither.
    values = {field.name: row[field.name] for field in fields(Point)}
    values["failures"] = tuple(values["failures"])
    point = Point(**values)
    counts = [values[field.name] for field in fields(Point) if field.type is int]
    _require(all(type(count) is int and count >= 0 for count in (*counts, *point.failures)))
    # The name goes into the CSV file, where other text could be a spreadsheet formula.
    _require(re.fullmatch(r"[a-z][a-z0-9-]*", point.decoder))
    _require(math.isfinite(point.snr_db + point.seconds) and point.n > 0)
    _require(point.frame_errors <= point.bit_errors <= point.frame_errors * point.n)
    _require(point.bit_errors <= point.squared_bit_errors and point.frame_errors <= point.frames)
    _require(len(point.failures) == min(point.frame_errors, KEPT_FAILURES))
    _require(all(frame < point.frames for frame in point.failures))
    return point


def _require(condition: object) -> None:
    if not condition:
        raise ValueError
