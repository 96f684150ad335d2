"""The SNR that a trellis needs with the taps that it has learned, and with those from a host."""

import argparse
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from designs import CHECKOUT
from numpy.typing import NDArray

from ipdec.model.captures.adapting import AdaptingDecoder, training_frames
from ipdec.model.channels.channel import PartialResponse, require_taps
from ipdec.model.compiled.fixed.decoder import FixedDecoder
from ipdec.model.design.config import Config
from ipdec.model.design.config_file import load_config
from ipdec.model.design.formats import Formats
from ipdec.model.errors import IpdecError
from ipdec.model.io.channels.channel_files import load_channel
from ipdec.model.markdown import markdown_table

FER, FRAMES, ROUGH_FRAMES = 1e-2, 1500, 64
MARGIN_DB = 2.0
DRIFT_DB, DRIFT_BITS, DRIFT_STEPS = (20, 25), 1_000_000, 32

Windows = NDArray[np.float64]
Bits = NDArray[np.uint8]
Receiver = Callable[[Windows], Bits]


def needed_snr(config: Config, receiver: Receiver) -> float:
    """By bisection, on the same words and noise for every receiver."""
    rng = np.random.default_rng(0)
    words = config.code.random_codewords(FRAMES, rng)
    signal = config.transmit(words, 200, rng)
    noise = config.transmit(words, 0, rng) - signal

    def crossing(frames: int, fer: float, low: float, high: float, steps: int) -> float:
        for _ in range(steps):
            snr_db = (low + high) / 2
            bits = receiver(signal[:frames] + 10 ** (-snr_db / 20) * noise[:frames])
            is_bad = (bits != words[:frames]).any(axis=1).mean() > fer
            low, high = (snr_db, high) if is_bad else (low, snr_db)
        return (low + high) / 2

    rough = crossing(ROUGH_FRAMES, 0.2, 2, 18, 7)
    return crossing(FRAMES, FER, rough, rough + 1.28, 5)


def with_hosts_taps(config: Config) -> Receiver:
    decoder = FixedDecoder(config)
    return lambda windows: decoder(windows).bits


def with_its_last_set(config: Config, adapting: AdaptingDecoder) -> Receiver:
    decoder = FixedDecoder(config, adapting.adaptation.taps)
    return lambda windows: decoder.decode(adapting.core_input(windows)).bits


def trained(config: Config, snr_db: float, rng: np.random.Generator) -> AdaptingDecoder:
    main_tap = int(np.abs(require_taps(config.channel, "adapting").taps).argmax())
    adapting = AdaptingDecoder(config, main_tap, "numpy")
    words = config.code.random_codewords(training_frames(adapting.adaptation.plan), rng)
    adapting.train(config.transmit(words, snr_db, rng), config.line_bits(words))
    return adapting


def steady(config: Config) -> list[float]:
    """With a host's taps on the usual F and on the design's, and with the first learned set."""
    usual = replace(config, front_taps=None)
    hosts = [needed_snr(each, with_hosts_taps(each)) for each in (usual, config)]
    adapting = trained(config, hosts[1] + MARGIN_DB, np.random.default_rng(1))
    return [*hosts, needed_snr(config, with_its_last_set(config, adapting))]


def lossy_line(loss_db: float, taps: int = 32) -> PartialResponse:
    """Of minimum phase. Half of its loss at Nyquist grows as √f, and half as f."""
    f = np.linspace(0, 1, 513)
    cepstrum = np.fft.irfft(-loss_db * np.log(10) / 20 * (np.sqrt(f) + f) / 2)
    causal = np.r_[cepstrum[0], 2 * cepstrum[1:512]]
    return PartialResponse(tuple(np.fft.irfft(np.exp(np.fft.rfft(causal, 1024)))[:taps]))


def drifting(config: Config) -> str:
    """The SNR stays `MARGIN_DB` above what the last line needs. Only the first frames idle."""
    lines = [lossy_line(loss) for loss in np.linspace(*DRIFT_DB, DRIFT_STEPS)]
    last, rng = replace(config, channel=lines[-1]), np.random.default_rng(1)
    hosts = needed_snr(last, with_hosts_taps(last))
    adapting = trained(replace(config, channel=lines[0]), hosts + MARGIN_DB, rng)
    frozen = needed_snr(last, with_its_last_set(last, adapting))
    frames, wrong = DRIFT_BITS // DRIFT_STEPS // config.code.n_sent, 0
    for line in lines:
        words = config.code.random_codewords(frames, rng)
        decoded = adapting(config.transmit(words, hosts + MARGIN_DB, rng, channel=line))
        wrong += int((decoded.bits != words).any(axis=1).sum())
    following = needed_snr(last, with_its_last_set(last, adapting))
    return (
        f"From {DRIFT_DB[0]} to {DRIFT_DB[1]} dB of loss, {wrong} of {frames * DRIFT_STEPS} frames "
        f"were wrong. The last line needs {hosts:.2f} dB with a host's taps, {following:.2f} with "
        f"the last learned set, and {frozen:.2f} with the first."
    )


def backplane_with_a_trellis() -> Config:
    link = load_config(CHECKOUT / "configs/backplane.toml")
    return replace(
        link, version=3, equalizer="trellis", cancel_taps=None, front_taps=16, formats=Formats()
    )


def _run(args: argparse.Namespace) -> None:
    config, files = backplane_with_a_trellis(), sorted(args.channels.glob("*.txt"))
    if not files:
        raise IpdecError(f"{args.channels}: holds no .txt file of taps")
    rows = []
    for label, channel in {
        "backplane": config.channel,
        **{f.stem: load_channel(f) for f in files},
    }.items():
        rows.append(
            [f"`{label}`", *(f"{db:.2f}" for db in steady(replace(config, channel=channel)))]
        )
        print(*rows[-1], file=sys.stderr, flush=True)
    print(markdown_table(["channel", "host, usual F", "host", "learned"], rows), end="\n\n")
    print(drifting(config))


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("channels", type=Path, metavar="DIR", help="a folder of .txt files of taps")
    try:
        _run(parser.parse_args(argv))
    except IpdecError as error:
        print(f"adaptation: error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
