"""What the testbenches are made of."""

from ..run.requirements import require_cocotb

require_cocotb()
