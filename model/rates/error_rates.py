"""Error rates against SNR, for several decoders on the same frames, in runs that can resume."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import NoReturn

import numpy as np

from ..decoders import Decoder, make_decoder
from ..design.config import Config
from ..errors import IpdecError
from .error_counter import Limits, check_whole, count_errors, ipdec_version
from .error_counts import Point
from .recheck import rechecked
from .results import (
    JSON_NAME,
    ErrorRates,
    describe,
    load_results,
    save_results,
)
from .saving import Autosave, locked
from .trial_frames import SNR_LIMIT_DB
from .workers import start_workers

DEFAULT_MAX_FRAMES = 100_000
DEFAULT_MAX_ERRORS = 100

Progress = Callable[[Sequence[Point], Sequence[float]], None]
"""Takes the points so far, and the share of each that is done, from 0 to 1."""


def measure_error_rates(
    config: Config,
    snrs_db: float | Iterable[float],
    decoders: str | Iterable[str] = ("float", "fixed"),
    *,
    max_frames: int = DEFAULT_MAX_FRAMES,
    max_errors: int | None = DEFAULT_MAX_ERRORS,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: str | Path | None = None,
    progress: Progress | None = None,
) -> ErrorRates:
    """Run each decoder at each SNR until `max_errors` frame errors or `max_frames` frames.

    The counts follow from the seed alone: not from `jobs` (one for each core by default), a Dask
    `scheduler`, or the other points. With `folder`, they are saved there as they grow, and a later
    call goes on from them. The folder keeps its other points; only those asked for are returned.
    """
    limits = Limits(max_frames, max_errors)
    check_whole("seed", seed, 0)
    fresh = empty_points(config, snrs_db, decoders)
    results = ErrorRates(ipdec_version(), config.fingerprint(), describe(config), int(seed), ())
    with ExitStack() as stack:
        workers = stack.enter_context(start_workers(jobs, scheduler))
        log = _Log(results, None if folder is None else Path(folder))

        def recheck(point: Point) -> Point | None:
            """Every point of a curve that grows must be of one decoder. Other curves just stay."""
            grows = any(point.decoder == asked.decoder for asked in fresh)
            return rechecked(config, point, results.seed, workers) if grows else point

        stack.enter_context(log.kept(recheck))
        points = [log.latest(point) for point in fresh]
        trials = [(config, point) for point in points]
        for points in count_errors(trials, results.seed, limits, workers):
            log.update(points)
            if progress:
                progress(points, [limits.share_done(point) for point in points])
    return replace(results, points=tuple(points))


def empty_points(
    config: Config,
    snrs_db: float | Iterable[float],
    decoders: str | Iterable[str],
    make: Callable[[str, Config, float], Decoder] = make_decoder,
) -> list[Point]:
    names = list(dict.fromkeys([decoders] if isinstance(decoders, str) else decoders))
    snrs: list = list(snrs_db) if np.iterable(snrs_db) else [snrs_db]
    if not names or not snrs:
        raise IpdecError("give at least one SNR (--snr) and one decoder (--decoder)")
    for snr in snrs:
        if not isinstance(snr, Real) or not abs(float(snr)) <= SNR_LIMIT_DB:
            raise IpdecError(f"an SNR is a number of dB within ±{SNR_LIMIT_DB}, not {snr!r}")
    snrs = sorted({round(float(snr), 6) + 0.0 for snr in snrs})
    # A decoder that cannot take this design says so now, before any work or any file.
    for name in names:
        make(name, config, snrs[0])
    return [Point(name, snr, config.code.n) for snr in snrs for name in names]


class _Log:
    """The latest count of every point, mirrored in a folder if there is one."""

    def __init__(self, header: ErrorRates, folder: Path | None) -> None:
        self._header, self._folder = header, folder
        self._points: dict[tuple[float, str], Point] = {}
        self._autosave = Autosave(self._save)

    @contextmanager
    def kept(self, recheck: Callable[[Point], Point | None]) -> Iterator[None]:
        if self._folder is None:
            yield
            return
        with locked(self._folder, "ber"):
            if (self._folder / JSON_NAME).exists():
                saved = load_results(self._folder)
                _refuse_other_run(saved, self._header, self._folder)
                self.update([recheck(point) or self._refuse(point) for point in saved.points])
            try:
                yield
            finally:
                self._save()

    def _refuse(self, point: Point) -> NoReturn:
        raise IpdecError(
            f"{self._folder}: holds results of an ipdec whose {point.decoder} decoder gave other "
            f"counts for the same frames at {point.snr_db:g} dB; give another folder with -o. "
            "`ipdec ber --plot` still draws these"
        )

    def latest(self, point: Point) -> Point:
        return self._points.get((point.snr_db, point.decoder), point)

    def update(self, points: Iterable[Point]) -> None:
        self._points.update({(p.snr_db, p.decoder): p for p in points if p.frames})
        self._autosave.if_due()

    def _save(self) -> None:
        if self._folder is None or not self._points:
            return
        order = sorted(self._points, key=lambda key: (key[1], key[0]))
        points = tuple(self._points[key] for key in order)
        save_results(replace(self._header, points=points), self._folder)


def _refuse_other_run(saved: ErrorRates, ours: ErrorRates, folder: Path) -> None:
    if saved.fingerprint != ours.fingerprint:
        theirs = {"version": 1} | saved.design
        changes = [
            f"{name}: {_shown(theirs[name])} there, {_shown(value)} here"
            for name, value in ours.design.items()
            if theirs.get(name, value) != value
        ]
        if theirs["version"] != ours.design["version"]:
            changes.append(f"--config-version {theirs['version']} derives the same settings")
        other = f"another configuration ({'; '.join(changes) or 'a matrix has changed'})"
    elif saved.seed != ours.seed:
        other = f"--seed {saved.seed}, not {ours.seed}"
    else:
        return
    raise IpdecError(
        f"{folder}: holds results of {other}; give another folder with -o, or delete this one"
    )


def _shown(value: object) -> str:
    return "derived" if value is None else str(value)
