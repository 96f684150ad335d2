"""The latest count of every point of a run, mirrored in a folder from which the run can resume."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..design.versions import as_stored
from ..errors import IpdecError
from .error_counts import Point
from .recheck import rechecked
from .results import JSON_NAME, ErrorRates, load_results, results_of, save_results
from .saving import Autosave, locked
from .tasks import Workers
from .trial import Trial
from .trial_frames import check_generator


class RunLog:
    """A run that resumes takes its `trial` from here, with the folder's generator of frames."""

    def __init__(self, trial: Trial, folder: Path | None) -> None:
        self.trial, self._folder = trial, folder
        self._points: dict[tuple[str, float], Point] = {}
        self._autosave = Autosave(self._save)

    @contextmanager
    def kept(self, growing: Collection[str], workers: Workers) -> Iterator[None]:
        """Every point of a curve that grows must be of one decoder. Other curves just stay."""
        if self._folder is None:
            yield
            return
        with locked(self._folder, "ber"):
            if (self._folder / JSON_NAME).exists():
                saved = load_results(self._folder)
                config = as_stored(self.trial.config, saved.fingerprint.__eq__, self._folder)
                self.trial = replace(self.trial, config=config)
                if other := _other_run(saved, results_of(self.trial, ())):
                    raise IpdecError(
                        f"{self._folder}: holds results of {other}; give another folder with -o, "
                        "or delete this one"
                    )
                check_generator(saved.frame_generator, self._folder)
                self.trial = replace(self.trial, frame_generator=saved.frame_generator)
                self.update(
                    [self._checked(p, workers) if p.decoder in growing else p for p in saved.points]
                )
            try:
                yield
            finally:
                self._save()

    def latest(self, point: Point) -> Point:
        return self._points.get((point.decoder, point.snr_db), point)

    def curve(self, decoder: str) -> list[Point]:
        return [point for point in self._points.values() if point.decoder == decoder]

    def update(self, points: Iterable[Point]) -> None:
        # The first releases did not store how many bits are sent.
        sent = self.trial.config.code.n_sent
        for point in (point for point in points if point.frames):
            known = point if point.n_sent else replace(point, n_sent=sent)
            self._points[point.decoder, point.snr_db] = known
        self._autosave.if_due()

    def _checked(self, point: Point, workers: Workers) -> Point:
        if checked := rechecked(self.trial, point, workers):
            return checked
        if point.decoder in self.trial.own_decoders:
            raise IpdecError(
                f"{self._folder}: holds results of a decoder called {point.decoder} that gave "
                f"other counts for the same frames at {point.snr_db:g} dB; give this one another "
                "name, or another folder"
            )
        raise IpdecError(
            f"{self._folder}: holds results of an ipdec whose {point.decoder} decoder gave other "
            f"counts for the same frames at {point.snr_db:g} dB; give another folder with -o. "
            "`ipdec ber --plot` still draws these"
        )

    def _save(self) -> None:
        if self._folder is not None and self._points:
            points = [self._points[key] for key in sorted(self._points)]
            save_results(results_of(self.trial, points), self._folder)


def _other_run(saved: ErrorRates, ours: ErrorRates) -> str | None:
    """How the saved run differs from ours, if their counts must not be added."""
    if saved.fingerprint != ours.fingerprint:
        theirs = {"version": 1} | saved.design
        changes = [
            f"{name}: {_shown(theirs[name])} there, {_shown(value)} here"
            for name, value in ours.design.items()
            if theirs.get(name, value) != value
        ]
        if theirs["version"] != ours.design["version"]:
            changes.append(f"--config-version {theirs['version']} derives the same settings")
        return f"another configuration ({'; '.join(changes) or 'a matrix has changed'})"
    for flag, there, here in (
        ("--seed", saved.seed, ours.seed),
        ("--sweep-limit", saved.sweep_limit or None, ours.sweep_limit or None),
        ("--true-channel", saved.true_channel, ours.true_channel),
    ):
        if there is None and here is not None:
            return f"a run without {flag}"
        if there != here:
            return f"{flag} {there}" + ("" if here is None else f", not {here}")
    return None


def _shown(value: object) -> str:
    return "derived" if value is None else str(value)
