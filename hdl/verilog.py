"""Amaranth to Verilog that reads well and is the same on every machine."""

import os
import re
from collections import Counter
from unittest import mock

from amaranth.back import verilog
from amaranth.lib import wiring

from ipdec.hdl.pipeline import RAM_SUFFIX

_RAM_CONTENTS = re.compile(rf"  initial begin\n(?:    \w+{RAM_SUFFIX}\[\d+\] = \S+;\n)+  end\n")
_ELEMENT = r"\\[\w$]+\[\d+\]\S* "
_ELEMENT_LINE = re.compile(rf"(?m)^  (?:wire (?:\[\d+:0\] )?|assign )({_ELEMENT})(?: = .*)?;\n")


def _without_aliases(module: str) -> str:
    """Amaranth adds an unread wire for every element of an array port, which slows Icarus."""
    mentions = Counter(re.findall(_ELEMENT, module))
    return _ELEMENT_LINE.sub(lambda line: line[0] if mentions[line[1]] > 2 else "", module)


def to_verilog(component: wiring.Component, name: str) -> str:
    """One file whose modules are `name` and `name__block`, so two cores never clash."""
    # A Yosys that happens to be installed would write different text.
    with mock.patch.dict(os.environ, AMARANTH_USE_YOSYS="builtin"):
        text = verilog.convert(component, name=name, emit_src=False)
    module = re.compile(rf"(?m)^(module |  )\\({re.escape(name)}(?:\.\w+)+) (?=\(| \w+ \()")
    text = module.sub(lambda match: match[1] + match[2].replace(".", "__"), text)
    text = "".join(map(_without_aliases, re.split(r"(?m)^(?=module )", text)))
    # Nothing depends on what a RAM holds at first, and a four-state simulator can now show it.
    return _RAM_CONTENTS.sub("", text)
