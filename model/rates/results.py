"""Measured error rates, and the JSON and CSV files that keep them."""

import csv
import io
import json
import math
import re
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cache
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Any, TypeVar

from ..design.config import SETTINGS, Config
from ..errors import IpdecError
from ..files import write_files
from ..io.text_files import naming, read_text
from .error_counts import KEPT_FAILURES, Point
from .loss import Loss, losses
from .own_decoders import DECODER_NAME
from .trial import Trial
from .trial_frames import FIRST_GENERATOR

VERSION = 2
JSON_NAME = "ber.json"
CSV_NAME = "ber.csv"
_FORMAT = "ipdec error rates"
_Parsed = TypeVar("_Parsed")
_HARDWARE_ONLY = ("lanes", "soft_output", "module_name")
_CONDITIONS: dict[str, Any] = {
    "sweep_limit": int,
    "true_channel": str | None,
    "frame_generator": str,
}
_NOT_ALWAYS_STORED = {
    "source": "",
    "witness": None,
    "k": None,
    "n_sent": None,
    "squared_info_bit_errors": 0,
    "tester": None,
}


@dataclass(frozen=True)
class ErrorRates:
    """The points of one run. `design` is for people; `fingerprint` identifies it.

    `true_channel` names the channel that the frames passed through, if not the design's.
    """

    ipdec_version: str
    fingerprint: str
    design: dict[str, Any]
    seed: int
    points: tuple[Point, ...]
    sweep_limit: int = 0
    true_channel: str | None = None
    frame_generator: str = FIRST_GENERATOR

    @property
    def decoders(self) -> list[str]:
        return list(dict.fromkeys(point.decoder for point in self.points))

    @property
    def conditions(self) -> str:
        """The true channel and the sweep limit in words, for a title. Empty if it has neither."""
        through = self.true_channel and f"true channel {self.true_channel:.40}"
        limit = f"sweep limit {self.sweep_limit}" if self.sweep_limit else None
        return ", ".join(filter(None, (through, limit)))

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
            "sweep_limit": self.sweep_limit,
            "true_channel": self.true_channel,
            "frame_generator": self.frame_generator,
            "fixed_point_loss": [asdict(loss) for loss in self.fixed_point_loss()],
            "points": [point.summary() for point in self.points],
        }


@cache
def ipdec_version() -> str:
    return installed_version("ipdec")


def results_of(trial: Trial, points: Iterable[Point]) -> ErrorRates:
    return ErrorRates(
        ipdec_version(),
        trial.config.fingerprint(),
        describe(trial.config),
        trial.seed,
        tuple(points),
        trial.sweep_limit,
        trial.true_channel_name,
        trial.frame_generator,
    )


def describe(config: Config) -> dict[str, Any]:
    code = config.code
    settings = {name: getattr(config, name) for name in SETTINGS if name not in _HARDWARE_ONLY}
    parts = {"code": code.name, "n": code.n, "k": code.k, "channel": config.channel.description}
    if config.channel.file:
        parts["channel_file"] = config.channel.file
    return parts | settings | asdict(config.formats)


def for_headings(design: Mapping[str, Any]) -> dict[str, Any]:
    """The channel goes by its file's name if it has one, since its taps may fill a line."""
    return {**design, "channel": design.get("channel_file") or design["channel"]}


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
            document = json.loads(read_text(path, rewritten=True))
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
    rows, conditions = document["points"], {}
    if document["version"] == 1:
        # The first release, whose designs have no version, sent every bit.
        sizes = {"k": design["k"], "n_sent": None if "version" in design else design["n"]}
        rows = [sizes | row for row in rows]
    else:
        conditions = {name: document[name] for name in _CONDITIONS}
        _require(all(isinstance(conditions[name], kind) for name, kind in _CONDITIONS.items()))
    header = document["ipdec_version"], document["fingerprint"], design, document["seed"]
    return ErrorRates(*header, tuple(map(point_from, rows)), **conditions)


def point_from(row: Any) -> Point:
    row = _NOT_ALWAYS_STORED | {"info_bit_errors": None if row["bit_errors"] else 0} | row
    values = {field.name: row[field.name] for field in fields(Point)}
    values["failures"] = tuple(values["failures"])
    point = Point(**values)
    counts = [values[field.name] for field in fields(Point) if field.type is int]
    counts += [size for size in (point.k, point.n_sent, point.info_bit_errors) if size is not None]
    _require(all(type(count) is int and count >= 0 for count in (*counts, *point.failures)))
    _require(DECODER_NAME.fullmatch(point.decoder) and isinstance(point.tester, str | None))
    _require(math.isfinite(point.snr_db + point.seconds) and point.n > 0)
    _require(point.frame_errors <= point.bit_errors <= point.frame_errors * point.n)
    _require(point.bit_errors <= point.squared_bit_errors and point.frame_errors <= point.frames)
    _require((point.info_bit_errors or 0) <= min(point.bit_errors, point.squared_info_bit_errors))
    _require(point.info_bit_errors is not None or point.frame_errors)
    _require(len(point.failures) == min(point.frame_errors, KEPT_FAILURES))
    _require(all(frame < point.frames for frame in point.failures))
    return point


def _require(condition: object) -> None:
    if not condition:
        raise ValueError
