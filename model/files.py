"""Output that appears whole or not at all, through links, and into pipes and devices."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .errors import IpdecError


def standard_stream(path: str | Path) -> int | None:
    """1 or 2 if `path` is where standard output or error goes, as /dev/stdout is."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def is_stream(path: str | Path) -> bool:
    """Whether `path` is written into, like a FIFO or a device, and not replaced."""
    try:
        mode = os.stat(path).st_mode
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError as error:
        raise IpdecError(f"{path}: cannot write there: {error.strerror}") from None
    if stat.S_ISDIR(mode):
        raise IpdecError(f"{path}: is a folder; give a file name")
    if stat.S_ISFIFO(mode) or stat.S_ISCHR(mode) or standard_stream(path):
        return True
    if not stat.S_ISREG(mode):
        raise IpdecError(f"{path}: is a disk or a socket; give a file name")
    # /dev/fd/N may lead to an open file that has no name.
    return not os.path.exists(os.path.realpath(path))


def _scratch_for(path: Path) -> Path:
    """A new folder: beside the file that `path` leads to, since a rename stays on one disk."""
    if is_stream(path):
        return Path(tempfile.mkdtemp(prefix="ipdec-"))
    folder = Path(os.path.realpath(path)).parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=".ipdec-", dir=folder))
    except (FileExistsError, NotADirectoryError):
        raise IpdecError(f"{path.parent}: is a file; give a folder") from None
    except OSError as error:
        raise IpdecError(f"{path}: cannot write there: {error.strerror}") from None


def _deliver(finished: Path, path: Path) -> None:
    if is_stream(path):
        # Opening /dev/stdout afresh would empty a file that the shell appends to.
        descriptor = standard_stream(path)
        with (
            finished.open("rb") as source,
            open(descriptor or path, "wb", closefd=not descriptor) as sink,
        ):
            shutil.copyfileobj(source, sink)
        return
    with suppress(OSError):
        shutil.copymode(path, finished)
    os.replace(finished, os.path.realpath(path))


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path of the same name, whose content goes to `path` if the block succeeds."""
    path = Path(path)
    scratch = _scratch_for(path)
    try:
        yield scratch / path.name
        _deliver(scratch / path.name, path)
    except OSError as error:
        raise IpdecError(f"{error.filename or path}: {error.strerror or error}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def check_writable(path: str | Path) -> None:
    """Fail now, not after a long run, if `atomic_path(path)` would."""
    shutil.rmtree(_scratch_for(Path(path)))


def write_files(folder: str | Path, files: Mapping[str, str | bytes]) -> list[Path]:
    """Write a set of files into `folder`. None is replaced until all are written."""
    paths = [Path(folder) / name for name in files]
    with ExitStack() as stack:
        for path, content in zip(paths, files.values(), strict=True):
            data = content.encode() if isinstance(content, str) else content
            stack.enter_context(atomic_path(path)).write_bytes(data)
    return paths
