"""Runs on a board, against a stand-in for its registers. tests/hdl/board has the real ones."""

import json
from dataclasses import replace

import pytest

from ipdec import model
from ipdec.model import Config, FixedDecoder, IpdecError, load_results, measure_error_rates
from ipdec.model.plan.registers import CONTROL
from ipdec.model.rates import board_counter, error_rates, results
from ipdec.model.rates.error_counts import Point, frame_counts
from ipdec.model.tester.registers import COUNTERS, REGISTERS, SNAPSHOT, START

CONFIG = Config(schedule="feedback", newton_steps=0, rounds=1, first_sweeps=4, sweeps=1)


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(board_counter, "_POLL_SECONDS", 0)


class Board:
    """Counts up to 16 frames between two looks at CONTROL. `faults` change what registers read."""

    def __init__(self, **faults):
        design = int(CONFIG.fingerprint()[:8], 16)
        self.held = dict.fromkeys(REGISTERS, 0) | {"version": 1, "design": design}
        self.held["source_lanes"], self.faults = 204, faults

    def _find(self, address):
        (group,) = (group for group in REGISTERS.values() if address in group.addresses)
        return group.name, 32 * group.addresses.index(address)

    def _has_ended(self):
        held, point = self.held, self.point
        return point.frames == held["max_frames"] or point.frame_errors == held["max_errors"]

    def read(self, address):
        held, (name, low) = self.held, self._find(address)
        if address == CONTROL:
            first = held["first_frame"] + self.point.frames
            settings = {"seed": held["seed"], "sigma": held["sigma"], "lanes": 204}
            words, samples = model.tester_frames(CONFIG, range(first, first + 16), **settings)
            for row in frame_counts(
                CONFIG.code, words, FixedDecoder(CONFIG, engine="numpy")(samples)
            ):
                self.point = self.point if self._has_ended() else self.point.plus(row[None], 0)
            held["control"] = not self._has_ended()
        return self.faults.get(name, int)(held[name]) >> low & 0xFFFFFFFF

    def write(self, address, word):
        held, (name, low) = self.held, self._find(address)
        held[name] = held[name] & ~(0xFFFFFFFF << low) | word << low
        if (address, word) == (CONTROL, START):
            self.point = Point.empty("board", 0, CONFIG.code)
        if (address, word) == (CONTROL, SNAPSHOT):
            held |= {name: getattr(self.point, name, 0) for name in COUNTERS}
            held["failure"] = sum(self.point.failures[held["failure_index"] :][:1])


def measure(board, folder=None, snr_db=5, decoders=(), **more):
    return measure_error_rates(
        CONFIG, snr_db, decoders, board=board, folder=folder, jobs=1, engine="numpy", **more
    )


def test_an_interrupted_run_goes_on_to_the_counts_of_a_whole_one(tmp_path):
    def interrupt(points, _):
        if points[0].frame_errors:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        measure(Board(), tmp_path, max_frames=10**15, max_errors=None, progress=interrupt)
    assert 0 < load_results(tmp_path).points[0].frame_errors < 12
    resumed = measure(Board(), tmp_path, max_errors=12)
    assert resumed.points == measure(Board(), max_errors=12).points == load_results(tmp_path).points
    assert resumed.points[0].frame_errors == len(resumed.points[0].failures) == 12


def test_failures_beyond_those_kept_are_counted(tmp_path, monkeypatch):
    for module in (board_counter, results):
        monkeypatch.setattr(module, "KEPT_FAILURES", 3)
    for errors in (2, 5, 8):
        measure(Board(), tmp_path, max_errors=errors)
    (point,) = load_results(tmp_path).points
    assert (point.frame_errors, len(point.failures)) == (8, 3)


def test_only_the_board_goes_far_and_a_run_without_it_keeps_its_curve(tmp_path, monkeypatch):
    monkeypatch.setattr(error_rates, "DEFAULT_MAX_FRAMES", 5)
    first = measure(Board(), tmp_path, decoders="fixed", max_frames=20)
    assert [(point.decoder, point.frames) for point in first.points] == [
        ("fixed", 5),
        ("board", 20),
    ]
    measure(None, tmp_path, decoders="fixed", max_frames=30)
    assert load_results(tmp_path).curve("board") == first.curve("board")


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"failure": lambda frame: frame + 1}, "as wrong, and the model decodes it"),
        ({"bit_errors": lambda bits: bits + 1}, "wrong bits, and the model"),
        ({"max_frames": lambda _: 0}, "was reset or stopped"),
        ({"control": lambda _: 0}, "was reset or stopped"),
        ({"version": lambda _: 2}, "upgrade ipdec"),
        ({"design": lambda word: word ^ 1}, "no tester of this design"),
    ],
)
def test_counts_that_cannot_be_trusted_are_not_kept(tmp_path, faults, message):
    with pytest.raises(IpdecError, match=message):
        measure(Board(**faults), tmp_path)
    assert not (tmp_path / "ber.json").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"true_channel": model.parse_channel("epr4")}, "leave out --true-channel"),
        ({"seed": 2**32}, "smaller --seed"),
        ({"snr_db": [3, 50]}, "from -9 to 40 dB"),
        ({"sweep_limit": 2**16}, "from 0 to 65535"),
        ({"decoders": [("board", abs)]}, "rename your decoder"),
    ],
)
def test_what_the_board_cannot_do_is_refused(arguments, message):
    with pytest.raises(IpdecError, match=message):
        measure(Board(), **arguments)


def test_a_curve_grows_only_with_the_frames_and_the_decisions_that_it_has(tmp_path):
    saved = measure(Board(), tmp_path, max_errors=1)
    with pytest.raises(IpdecError, match="are of tester 1/204, and this board has tester 1/3"):
        measure(Board(source_lanes=lambda _: 3), tmp_path)

    document = json.loads((tmp_path / "ber.json").read_text())
    document["points"][0]["snr_db"] = 20
    (tmp_path / "ber.json").write_text(json.dumps(document))
    with pytest.raises(IpdecError, match="this ipdec decodes frames that"):
        measure(Board(), tmp_path)

    newer = replace(saved, points=(replace(saved.points[0], tester="2/204"),))
    with pytest.raises(IpdecError, match="upgrade ipdec"):
        model.save_failures(CONFIG, newer, tmp_path)
