"""A real link, from its training burst to frames decoded by the Verilog with the new taps.

The core is built for a short cable, and then plugged into a lossy backplane behind an ADC with an
offset. It needs a simulator. Try `ipdec verilog` and `ipdec taps` for the same steps in files.
"""

from dataclasses import replace

import numpy as np

from ipdec.model import Config, PartialResponse, estimate_channel, register_writes, tap_set
from ipdec.sim import simulate

rng = np.random.default_rng(1)
config = Config(
    channel=PartialResponse((1.0, 0.2)),
    schedule="feedback",
    continuous=True,
    line_scrambler=True,
    loadable_taps=16,
    cancel_taps=4,
    lanes=2,
)

# What nobody knows yet: a delay, a precursor and a long tail.
backplane = PartialResponse((0, 0, 0.15, 0.6, 0.4, 0.2, 0.1, 0.06, 0.04, 0.02))
snr_db, offset = 11, 0.3

training = rng.integers(2, size=4000, dtype=np.uint8)
estimate = estimate_channel(backplane.transmit_burst(training, snr_db, rng) + offset, training, 12)
print(f"Estimated {len(estimate.channel.taps)} taps at an SNR of {estimate.snr_db:.1f} dB")

# The estimate starts at its first tap that matters. Zeros before it keep the frames where they are.
delay = estimate.start - estimate.main_tap
channel = PartialResponse((0.0,) * delay + estimate.channel.taps)
taps = tap_set(config, channel, offset=estimate.offset)
writes = register_writes(config, taps)
print(f"{len(writes)} register writes, from", ", ".join(f"{a:#x} = {w:#x}" for a, w in writes[:3]))

words = config.code.random_codewords(6, rng)
stream = replace(config, channel=backplane).transmit_burst(words, snr_db, rng) + offset
# The writes go over AXI4-Lite after frame 1, while the core is still at work on it.
report = simulate(config, config.windows(stream), sweep_limits=20, taps={2: taps})
right = (report.decoded.bits == words).all(axis=1)
print(f"Old taps: {right[:2].sum()} of 2 frames right. New taps: {right[2:].sum()} of 4.")
print(f"{report.mismatches} mismatches between the Verilog and the model")
