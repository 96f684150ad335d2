"""Output that appears whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from .errors import IpdecError


def _scratch_beside(path: Path) -> Path:
    if path.is_dir():
        raise IpdecError(f"{path}: is a folder; give a file name")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=".ipdec-", dir=path.parent))
    except (FileExistsError, NotADirectoryError):
        raise IpdecError(f"{path.parent}: is a file; give a folder") from None
    except OSError as error:
        raise IpdecError(f"{path}: cannot write there: {error.strerror}") from None


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path of the same name, which replaces `path` if the block succeeds."""
    path = Path(path)
    scratch = _scratch_beside(path)
    try:
        yield scratch / path.name
        os.replace(scratch / path.name, path)
    except OSError as error:
        raise IpdecError(f"{error.filename or path}: {error.strerror or error}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def check_writable(path: str | Path) -> None:
    """Fail now, not after a long run, if `atomic_path(path)` would."""
    shutil.rmtree(_scratch_beside(Path(path)))


def write_files(folder: str | Path, files: Mapping[str, str | bytes]) -> list[Path]:
    """Write a set of files into `folder`. None is replaced until all are written."""
    paths = [Path(folder) / name for name in files]
    with ExitStack() as stack:
        for path, content in zip(paths, files.values(), strict=True):
            data = content.encode() if isinstance(content, str) else content
            stack.enter_context(atomic_path(path)).write_bytes(data)
    return paths
