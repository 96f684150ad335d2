"""The names of the stress suites, which the command lists even where cocotb is absent."""

SUITES = (
    "streams",
    "long_stall",
    "bad_frames",
    "extreme_frames",
    "sweep_limits",
    "tap_loads",
    "resets",
)
MEDLEY = "medley"
