"""Yosys and nextpnr come from PyPI as WebAssembly, whose runtime has needs of its own."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

from amaranth.back.verilog import YosysError

from ipdec.model.errors import IpdecError


def check_address_space(program: str, output: str) -> None:
    """Explain a failed program's `output`, if it shows that the runtime could not start."""
    if "mmap failed to reserve" in output:
        raise IpdecError(
            f"{program} cannot start: it runs as WebAssembly, which reserves about 9 GB of address "
            "space, though it uses little of that. Raise the limit on virtual memory (ulimit -v, "
            "or your batch system's) to 10 GB or more"
        )


@contextmanager
def amaranths_yosys() -> Iterator[None]:
    """For writing Verilog. A Yosys that happens to be installed would write different text."""
    try:
        with mock.patch.dict(os.environ, AMARANTH_USE_YOSYS="builtin"):
            yield
    except YosysError as error:
        check_address_space("Yosys", str(error))
        last_words = " ".join(str(error).strip().splitlines()[-3:])
        cause = last_words or "it was killed, perhaps for lack of memory"
        raise IpdecError(f"Yosys could not write the Verilog: {cause}") from None
