"""Harness Verilog that fills the design's state, and the idle input stream, with garbage.

All of it is XORed with the harness's `poison`, which a four-state simulator can set to X.
"""

import re
from collections.abc import Iterator

from ipdec.model.integers import ceil_div

CONTROLS = {"scramble": 1, "poison": 32}

_MODULE = re.compile(r"(?ms)^module (\w+) ?\(.*?^endmodule")
_INSTANCE = re.compile(r"(?m)^  (\w+) (\w+|\\\S+ ) \($")
_DECLARATION = re.compile(
    r"(?m)^  reg (?:signed )?(?:\[(\d+):0\] )?(\w+|\\\S+ )(?: \[(\d+):(\d+)\])?[ ;]"
)
_CLOCKED = re.compile(r"(?m)^ +(?:if \(.*?\) |else )?(\w+|\\\S+ )(?:\[.*\])? <= ")
_UNCHECKED_RAM = re.compile(
    r"(?P<head>no_rw_check.*\n(?: +\(\*.*\n)*  reg .*?(?P<ram>\w+) \[\d+:\d+\];\n(?s:.*?)"
    r"(?:if \((?P<enable>.*)\)\n)? +(?P=ram)\[(?P<written>.*?)\] <= (?s:.*?) <= )"
    r"(?P<word>(?P=ram)\[(?P<read>.*)\]);"
)


def _garbage(bits: int) -> str:
    return "{" + ", ".join(["$random ^ poison"] * ceil_div(bits, 32)) + "}"


def state_of(design: str, top: str, path: str = "dut") -> Iterator[tuple[str, int, int]]:
    """(path, bits, words) of every RAM, and of every register with 0 for its words."""
    modules = {match[1]: match[0] for match in _MODULE.finditer(design)}

    def walk(module: str, path: str) -> Iterator[tuple[str, int, int]]:
        declared = {name: (bit, ends) for bit, name, *ends in _DECLARATION.findall(modules[module])}
        for name in dict.fromkeys(_CLOCKED.findall(modules[module])):
            top_bit, ends = declared[name]
            words = max(map(int, ends)) + 1 if ends[0] else 0
            yield f"{path}.{name}", int(top_bit or 0) + 1, words
        for child, name in _INSTANCE.findall(modules[module]):
            yield from walk(child, f"{path}.{name}")

    return walk(top, path)


def scrambler(design: str, top: str) -> list[str]:
    """While `scramble` is set, each falling edge overwrites every register and RAM word."""
    # Blocking assignments in loops that stay rolled compile several times faster.
    loop = "/* verilator unroll_disable */ for (word = 0; word < {}; word = word + 1)"
    lines = [
        f"    {loop.format(words)} {path}[word] = {_garbage(bits)};"
        if words
        else f"    {path} = {_garbage(bits)};"
        for path, bits, words in state_of(design, top)
    ]
    head = ["  /* verilator lint_off BLKANDNBLK */", "  integer word;"]
    return [*head, "  always @(negedge clk) if (scramble) begin", *lines, "  end"]


def with_collisions(design: str) -> str:
    """`design`, where a RAM that is read as it is written gives a wrong word, as block RAM may."""

    def spoiled(ram: re.Match[str]) -> str:
        colliding = f"({ram['enable'] or 1}) && ({ram['written']}) == ({ram['read']})"
        return f"{ram['head']}{colliding} ? ~{ram['word']} : {ram['word']};"

    return _UNCHECKED_RAM.sub(spoiled, design)


def idle_garbage(port: str, bits: int) -> tuple[list[str], str]:
    """Declarations, and what to connect to `port` so that it is garbage while TVALID is low."""
    lines = [
        f"  reg [{bits - 1}:0] idle_{port};",
        f"  always @(negedge clk) idle_{port} <= {_garbage(bits)};",
    ]
    return lines, f"s_axis_tvalid ? {port} : idle_{port}"
