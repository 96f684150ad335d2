"""Test vectors in `$readmemh` form, and the plain Verilog testbench that reads them."""

import re
from collections.abc import Sequence
from importlib import resources

import numpy as np
from amaranth.lib.wiring import In
from numpy.typing import NDArray

from ipdec.hdl.input.packets import packets_for
from ipdec.hdl.interface import (
    ID_BITS,
    STATUS,
    decision_field_bits,
    input_ports,
    output_ports,
    register_ports,
    soft_field_bits,
    user_bits,
)
from ipdec.model.design.config import Config
from ipdec.model.errors import IpdecError
from ipdec.model.fixed.decoder import FixedDecoded, FixedDecoder
from ipdec.model.plan.core_input import checked_input
from ipdec.model.plan.timing import Timing

from ..stimulus.frames import noisy_frames

VERSION = 1
_CLOCK_BITS = 32
_CANDIDATES = 16
_DECODABLE_SNRS_DB = (5, 8, 20)
_HOPELESS_SNR_DB = -10

Fields = dict[str, int]
"""Name -> bits, most significant first. Each is a whole number of hex digits."""


def _stimulus_fields(config: Config) -> Fields:
    data = input_ports(config)["s_axis_tdata"].shape
    return {"tlast": 4, "tid": ID_BITS, "tuser": user_bits(config), "tdata": data}


def _expected_fields(config: Config) -> Fields:
    data = output_ports(config)["m_axis_tdata"].shape
    return {"clock": _CLOCK_BITS, "tlast": 4, "tid": ID_BITS, "tuser": STATUS.size, "tdata": data}


def _output_words(config: Config, posterior: np.ndarray) -> list[int]:
    """TDATA of each output beat of one frame."""
    beats = np.pad(posterior, (0, -len(posterior) % config.lanes)).reshape(-1, config.lanes)
    packed = np.packbits(beats < 0, axis=1, bitorder="little")
    assert 8 * packed.shape[1] == decision_field_bits(config)
    if config.soft_output:
        soft = beats.astype("<i4").view(np.uint8).reshape(len(beats), config.lanes, 4)
        kept = soft[:, :, : soft_field_bits(config) // 8]
        packed = np.hstack([packed, kept.reshape(len(beats), -1)])
    return [int.from_bytes(beat.tobytes(), "little") for beat in packed]


def _status(decoded: FixedDecoded, frame: int) -> int:
    counts = {"decoded": decoded.success, "newton_steps": decoded.newton_steps}
    counts["sweeps"] = decoded.sweeps
    return sum(int(values[frame]) << STATUS[name].offset for name, values in counts.items())


def _hex_text(
    title: str, fields: Fields, frames: Sequence[Sequence[tuple[int, ...]]], count: int
) -> str:
    """After the `count` frames may come a continuous burst's tail."""
    row = "_".join(f"{{:0{bits // 4}x}}" for bits in fields.values())
    lines = [f"// {title}", f"{VERSION:x} // format version", f"{count:x} // frames"]
    total = 0
    for number, beats in enumerate(frames):
        rows = [row.format(*beat) for beat in beats]
        total += sum(int(text, 16) for text in rows)
        label = f"frame {number}" if number < count else "tail"
        lines += [f"// {label}: {'_'.join(fields)}", *rows]
    lines.append(f"{total % (1 << sum(fields.values())):x} // sum of the beats")
    return "\n".join(lines) + "\n"


def testbench_name(config: Config) -> str:
    return f"{config.module_name}_tb"


def vector_names(config: Config) -> tuple[str, str]:
    return f"{config.module_name}_stimulus.hex", f"{config.module_name}_expected.hex"


def vector_files(
    config: Config, samples: NDArray[np.int32], limits: NDArray[np.int64], decoded: FixedDecoded
) -> dict[str, str]:
    """File name -> text, for integer `samples` sent back to back and what the model `decoded`."""
    timing = Timing(config)
    ends, last = timing.predict(decoded.passes).last_output.tolist(), timing.output_beats - 1
    packets = packets_for(config, *checked_input(config, samples, limits))
    if len(packets) != len(samples) + config.continuous:
        raise IpdecError("test vectors hold one burst, with silence before it")
    sent, expected = [], []
    for number, packet in enumerate(packets):
        words = zip(packet.user_words(config), packet.data_words(config), strict=True)
        sent.append(
            [
                (beat == timing.input_beats - 1, number % (1 << ID_BITS), user, data)
                for beat, (user, data) in enumerate(words)
            ]
        )
    for frame, end in enumerate(ends):
        frame_id, status = frame % (1 << ID_BITS), _status(decoded, frame)
        results = enumerate(_output_words(config, decoded.posterior[frame]))
        expected.append(
            [(end - last + beat, beat == last, frame_id, status, word) for beat, word in results]
        )
    stimulus_name, expected_name = vector_names(config)
    return {
        stimulus_name: _hex_text("Beats for s_axis.", _stimulus_fields(config), sent, len(ends)),
        expected_name: _hex_text(
            "Beats from m_axis.", _expected_fields(config), expected, len(ends)
        ),
    }


def testbench_text(config: Config, most_frames: int) -> str:
    """Verilog-2005 that checks the core against vector files of up to `most_frames` frames."""
    timing, (stimulus_name, expected_name) = Timing(config), vector_names(config)
    values = {
        "CORE": config.module_name,
        "TESTBENCH": testbench_name(config),
        "STIMULUS": stimulus_name,
        "EXPECTED": expected_name,
        "MOST_FRAMES": most_frames,
        "VERSION": VERSION,
        "IN_BEATS": timing.input_beats,
        "OUT_BEATS": timing.output_beats,
        "TAIL_BEATS": timing.input_beats * config.continuous,
        "USER_BITS": user_bits(config),
        "REGISTER_PORTS": "".join(
            f"\n    .{name}({port.shape}'d0)," if port.flow == In else f"\n    .{name}(),"
            for name, port in register_ports(config).items()
        ),
        "PERIOD": timing.period,
        "IN_BITS": _stimulus_fields(config)["tdata"],
        "OUT_BITS": _expected_fields(config)["tdata"],
    }
    template = resources.files(__package__).joinpath("testbench.v").read_text(encoding="utf-8")
    return re.sub(r"@([A-Z_]+)@", lambda match: str(values[match[1]]), template)


def example_frames(config: Config) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """Integer samples and sweep limits of a few frames that are quick to simulate.

    The first fails after Newton steps and sweeps, so that later ones finish behind it.
    """
    model, rounds = FixedDecoder(config), Timing(config).plan.rounds
    first_newton = next((i for i, round_ in enumerate(rounds) if round_.newton_steps), 0)
    limit = sum(round_.sweeps for round_ in rounds[:first_newton]) + 4
    limit = min(limit, sum(round_.sweeps for round_ in rounds))
    if config.continuous:
        return _example_burst(model, limit)
    frames, limits = [], []
    for seed, snr_db in enumerate((_HOPELESS_SNR_DB, *_DECODABLE_SNRS_DB)):
        pool = model.quantize(noisy_frames(config, _CANDIDATES, snr_db, seed))
        decoded = model.decode(pool, limit)
        unwanted = decoded.success == (snr_db == _HOPELESS_SNR_DB)
        best = np.lexsort((decoded.passes, unwanted))[0]
        frames.append(pool[best])
        limits.append(0 if decoded.success[best] else limit)
    return np.array(frames), np.array(limits)


def _example_burst(model: FixedDecoder, limit: int) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """Frames that lie side by side cannot be picked one by one, so only their noise differs."""
    config, rng = model.config, np.random.default_rng(0)
    snrs_db = (_HOPELESS_SNR_DB, *_DECODABLE_SNRS_DB[::-1])
    words = config.code.random_codewords(len(snrs_db), rng)
    bursts = [config.transmit_burst(words, snr_db, rng) for snr_db in snrs_db]
    frame_of = np.arange(len(bursts[0])) // config.samples_per_frame
    samples = model.quantize(config.windows(np.choose(frame_of, bursts, mode="clip")))
    return samples, np.where(model.decode(samples, limit).success, 0, limit)
