"""Codes in files. The format is told from the content, never from the name."""

from dataclasses import replace
from pathlib import Path

from ipdec.model.alist import alist_text, punctured_in_comment, read_alist
from ipdec.model.code import Code
from ipdec.model.files import atomic_path
from ipdec.model.matrix_text import integer_rows
from ipdec.model.text_files import naming, read_text

__all__ = ["alist_text", "load_code", "save_alist"]


def load_code(path: str | Path) -> Code:
    with naming(path):
        text = read_text(path)
        code = Code.from_matrix(read_alist(integer_rows(text)), Path(path).stem)
        return replace(code, punctured=punctured_in_comment(text, code.n))


def save_alist(code: Code, path: str | Path) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(alist_text(code).encode())
