"""Error rates against SNR, for several decoders on the same frames, in runs that can resume."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from pathlib import Path

import numpy as np

from ..channels.channel import Channel
from ..codes.code import Code
from ..compiled.engine import usable_engine
from ..design.config import Config
from ..errors import IpdecError
from ..tester.driver import RegisterBus
from .board_counter import BOARD, BoardCounter
from .error_counter import Limits, check_whole, count_errors
from .error_counts import Point, snr_over_ebn0_db
from .own_decoders import DecoderChoices, split_decoders
from .results import ErrorRates, results_of
from .run_log import RunLog
from .trial import Trial
from .trial_frames import SNR_LIMIT_DB
from .workers import start_workers

DEFAULT_MAX_FRAMES = 100_000
DEFAULT_MAX_ERRORS = 100

Decibels = float | Iterable[float]
Progress = Callable[[Sequence[Point], Sequence[float]], None]
"""Takes the points so far, and the share of each that is done, from 0 to 1."""


def measure_error_rates(
    config: Config,
    snrs_db: Decibels | None = None,
    decoders: DecoderChoices = ("float", "fixed"),
    *,
    ebn0_db: Decibels | None = None,
    sweep_limit: int = 0,
    true_channel: Channel | None = None,
    max_frames: int = DEFAULT_MAX_FRAMES,
    max_errors: int | None = DEFAULT_MAX_ERRORS,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: str | Path | None = None,
    progress: Progress | None = None,
    engine: str = "auto",
    board: RegisterBus | None = None,
) -> ErrorRates:
    """Run each decoder at each SNR, or Eb/N0, until `max_errors` frame errors or `max_frames`.

    A decoder is a name, a function from samples to codewords, or `("name", function)`. The
    library's give up on a frame after `sweep_limit` sweeps. The frames pass through
    `true_channel`, if given, while the decoders assume the design's.

    The counts follow from the seed alone: not from `jobs` (one for each core by default), a Dask
    `scheduler`, or the other points. With `folder`, they are saved there as they grow, and a later
    call goes on from them. The folder keeps its other points; only those asked for are returned.
    `engine` is auto, compiled or numpy. It changes no count but by the rounding of `float`.

    `board` holds the design's tester, and adds the curve "board". Only that goes beyond 100,000
    frames then, since the decoders, of which there may be none, could not follow it.
    """
    limits = board_limits = Limits(max_frames, max_errors)
    check_whole("seed", seed, 0)
    check_whole("sweep_limit", sweep_limit, 0)
    names, own = split_decoders(decoders)
    if jobs != 1 or scheduler is not None:
        own = {name: decoder.for_workers() for name, decoder in own.items()}
    engine = usable_engine(engine)
    trial = Trial(
        config, int(seed), int(sweep_limit), true_channel, own_decoders=own, engine=engine
    )
    snrs = _decibels(_snrs_db(config.code, snrs_db, ebn0_db), "an SNR")
    counter = None
    if board is not None and snrs:
        counter = BoardCounter(trial, board, snrs, board_limits)
        limits = Limits(min(max_frames, DEFAULT_MAX_FRAMES), max_errors)
        names = [name for name in names if name != BOARD]
    points: list[Point] = []
    if names or not counter:
        points = empty_points(
            config,
            snrs,
            names,
            lambda name, _, snr_db: own.get(name) or trial.decoder(name, snr_db),
        )

    def report(ours: Sequence[Point], theirs: Sequence[Point]) -> None:
        log.update([*ours, *theirs])
        if progress:
            shares = [*map(limits.share_done, ours), *map(board_limits.share_done, theirs)]
            progress([*ours, *theirs], shares)

    log = RunLog(trial, None if folder is None else Path(folder))
    with start_workers(jobs, scheduler) as workers, log.kept(names, workers):
        runs = [(log.trial, log.latest(point)) for point in points]
        on_board = counter.resumed(log) if counter else []
        for points in count_errors(runs, limits, workers):
            report(points, on_board)
        for grown in counter.count(on_board) if counter else ():
            report(points, on_board := grown)
    return results_of(log.trial, [*points, *on_board])


def empty_points(
    config: Config,
    snrs_db: Decibels,
    decoders: str | Iterable[str],
    make: Callable[[str, Config, float], object],
) -> list[Point]:
    names = list(dict.fromkeys([decoders] if isinstance(decoders, str) else decoders))
    snrs = _decibels(snrs_db, "an SNR")
    if not names or not snrs:
        raise IpdecError("give at least one SNR (--snr) and one decoder (--decoder)")
    # A decoder that cannot take this design says so now, before any work or any file.
    for name in names:
        make(name, config, snrs[0])
    return [Point.empty(name, snr, config.code) for snr in snrs for name in names]


def _snrs_db(code: Code, snrs_db: Decibels | None, ebn0_db: Decibels | None) -> Decibels:
    if ebn0_db is None:
        return () if snrs_db is None else snrs_db
    if snrs_db is not None:
        raise IpdecError("give snrs_db (--snr) or ebn0_db (--ebn0), not both")
    if not code.k:
        raise IpdecError(f"{code.name}: carries no message, so it has no Eb/N0; give --snr")
    offset = snr_over_ebn0_db(code.k, code.n_sent)
    return [value + offset for value in _decibels(ebn0_db, "an Eb/N0")]


def _decibels(given: Decibels, what: str) -> list[float]:
    values: list = list(given) if np.iterable(given) else [given]
    for value in values:
        if not isinstance(value, Real) or not abs(float(value)) <= SNR_LIMIT_DB:
            raise IpdecError(f"{what} is a number of dB within ±{SNR_LIMIT_DB}, not {value!r}")
    return sorted({round(float(value), 6) + 0.0 for value in values})
