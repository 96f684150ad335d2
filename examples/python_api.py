"""From a parity-check matrix and taps to error counts, a checked core and its Verilog."""

import numpy as np

from ipdec.model import Code, Config, PartialResponse, make_decoder
from ipdec.sim import export_verilog, simulate

# Any 0/1 array or sparse matrix will do. This one is an array code of 3 × 5 circulants.
identity = np.eye(7, dtype=int)
matrix = np.block([[np.roll(identity, i * j, axis=1) for j in range(5)] for i in range(3)])
config = Config(
    code=Code.from_matrix(matrix),
    channel=PartialResponse((1.0, -0.8)),
    lanes=1,
    jacobi_sweeps=2,
    module_name="array_decoder",
)

rng = np.random.default_rng(0)
words = config.code.random_codewords(2000, rng)
samples = config.channel.transmit(words, snr_db=7, rng=rng)

frame_errors = {}
for name in ("float", "fixed"):
    decoded = make_decoder(name, config)(samples)
    frame_errors[name] = int((decoded.bits != words).any(axis=1).sum())
print(f"wrong frames of {len(words)}: {frame_errors}")

report = simulate(config, samples[:4])
print(f"{report.frames} frames in the Verilog, {report.mismatches} mismatches with the model")

paths = export_verilog(config, "build/array_decoder")
print(f"wrote {paths[0]} and {len(paths) - 1} files beside it")
