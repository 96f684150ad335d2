"""Amaranth to Verilog that reads well and is the same on every machine."""

import os
import re
from unittest import mock

from amaranth.back import verilog
from amaranth.lib import wiring

from ipdec.hdl.pipeline import RAM_SUFFIX

_RAM_CONTENTS = re.compile(rf"  initial begin\n(?:    \w+{RAM_SUFFIX}\[\d+\] = \S+;\n)+  end\n")
# Amaranth adds a wire for every element of an array port. Nothing reads them, they would be a third
# of the file, and Icarus would update them all whenever one changes.
_FIELD_ALIAS = re.compile(
    r"(?m)^  (?:wire (?:\[\d+:0\] )?|assign )\\[\w$]+\[\d+\]\S* (?: = .*)?;\n"
)


def to_verilog(component: wiring.Component, name: str) -> str:
    """One file whose modules are `name` and `name__block`, so two cores never clash."""
    # A Yosys that happens to be installed would write different text.
    with mock.patch.dict(os.environ, AMARANTH_USE_YOSYS="builtin"):
        text = verilog.convert(component, name=name, emit_src=False)
    module = re.compile(rf"(?m)^(module |  )\\({re.escape(name)}(?:\.\w+)+) (?=\(| \w+ \()")
    text = module.sub(lambda match: match[1] + match[2].replace(".", "__"), text)
    text = _FIELD_ALIAS.sub("", text)
    # Nothing depends on what a RAM holds at first, and a four-state simulator can now show it.
    return _RAM_CONTENTS.sub("", text)
