"""The Verilog around a design under test. It gathers every probe into one vector, `observed`,
because one wide read a clock is many times faster than many narrow ones.
"""

from collections.abc import Mapping, Sequence

from amaranth.lib.wiring import In, Member

from ipdec.hdl.decoder import Decoder
from ipdec.hdl.export.verilog import to_verilog
from ipdec.hdl.interface import bus_ports, core_ports
from ipdec.hdl.standalone import Standalone
from ipdec.model.design.config import Config
from ipdec.model.tester.registers import COUNTER_BITS, COUNTERS

from .garbage import CONTROLS, idle_garbage, scrambler
from .probes import TOP, Probe, ProbeKit
from .scoreboard import BLOCK_BENCHES, core_probes, stream_widths

HARNESS = "ipdec__harness"
_PAYLOAD = ("s_axis_tdata", "s_axis_tlast", "s_axis_tid", "s_axis_tuser")


def _module(
    design: str,
    inputs: dict[str, int],
    wires: dict[str, int],
    connections: dict[str, str],
    observed: Sequence[str],
    observed_bits: int,
    more: Sequence[str] = (),
) -> str:
    def declared(kind: str, name: str, bits: int, access: str) -> str:
        size = f"[{bits - 1}:0] " if bits > 1 else ""
        return f"  {kind} {size}{name} /* verilator public_flat_{access} */;"

    ports = {"clk": "clk", "rst": "rst", **connections}
    return "\n".join(
        [
            "`timescale 1ns/1ps",
            f"module {HARNESS};",
            *(declared("reg", *item, "rw") for item in {"clk": 1, "rst": 1, **inputs}.items()),
            *(declared("wire", *item, "rd") for item in wires.items()),
            declared("reg", "observed", observed_bits, "rd"),
            *more,
            f"  {design} dut ({', '.join(f'.{port}({net})' for port, net in ports.items())});",
            "  always @(negedge clk) observed = {\n    "
            + ",\n    ".join(reversed(observed))
            + "\n  };",
            "`ifndef VERILATOR",
            '  initial if ($test$plusargs("waves")) begin $dumpfile("waves.vcd"); $dumpvars; end',
            "`endif",
            "endmodule\n",
        ]
    )


def _paths(probes: Sequence[Probe], core: str = "dut") -> list[str]:
    return [
        f"{core}.{signal}" if probe.block == TOP else f"{core}.{probe.block}.{signal}"
        for probe in probes
        for signal in probe.signals
    ]


def core_harness(config: Config, inside: bool = True, scrambled: str | None = None) -> str:
    """The core's ports under their own names. With `inside`, the blocks' ports are probed too.

    `scrambled` is the design's Verilog, for a harness that can fill it with garbage.
    """
    probes, widths = core_probes(ProbeKit(config)) if inside else [], stream_widths(config)
    inputs = {name: bits for name, bits in widths.items() if core_ports(config)[name].flow == In}
    connections, more = {name: name for name in widths}, []
    if scrambled is not None:
        inputs |= CONTROLS
        more = scrambler(scrambled, config.module_name)
        for port in _PAYLOAD:
            lines, connections[port] = idle_garbage(port, widths[port])
            more += lines
    return _module(
        config.module_name,
        inputs,
        {name: bits for name, bits in widths.items() if name not in inputs},
        connections,
        [*_paths(probes), *widths, "rst"],
        sum(probe.bits for probe in probes) + sum(widths.values()) + 1,
        more,
    )


def block_harness(config: Config, block: str) -> str:
    """The block's inputs come from one vector, `stimulus`."""
    probes, connections, low = BLOCK_BENCHES[block].probes(ProbeKit(config, alone=True)), {}, 0
    for probe in probes:
        if probe.driven:
            for signal, bits in zip(
                probe.signals, [1, *(f.bits for f in probe.fields)], strict=True
            ):
                connections[signal] = f"stimulus[{low + bits - 1}:{low}]"
                low += bits
    total = sum(probe.bits for probe in probes)
    return _module(config.module_name, {"stimulus": low}, {}, connections, _paths(probes), total)


def _wired(ports: Mapping[str, Member]) -> tuple[dict[str, int], dict[str, int], dict[str, str]]:
    """The inputs, the wires and the connections of a `PortBench`'s harness."""
    connections, low = {}, 0
    for name, member in ports.items():
        if member.flow == In:
            connections[name] = f"stimulus[{low + member.shape - 1}:{low}]"
            low += member.shape
    outputs = {name: member.shape for name, member in ports.items() if member.flow != In}
    return {"stimulus": low}, outputs, connections | {name: name for name in outputs}


def port_harness(module: str, ports: Mapping[str, Member], inside: Mapping[str, int]) -> str:
    """For a `PortBench`: inputs come from `stimulus`. Every port is observed, and then `inside`."""
    inputs, outputs, connections = _wired(ports)
    observed = [connections[name] for name in ports] + [f"dut.{path}" for path in inside]
    bits = sum(member.shape for member in ports.values()) + sum(inside.values())
    return _module(module, inputs, outputs, connections, observed, bits)


def tester_probes(config: Config) -> dict[str, tuple[str, int]]:
    """The Verilog and the bits of what is watched inside. `core` is for the core's `Scoreboard`."""
    probes, widths = core_probes(ProbeKit(config)), stream_widths(config)
    core = [*_paths(probes, "dut.core"), *(f"dut.core.{name}" for name in widths)]
    core_bits = sum(probe.bits for probe in probes) + sum(widths.values())
    return {
        "core": (", ".join(reversed(core)), core_bits),
        **{
            f"core_{name}": (f"dut.core.s_axis_{name}", widths[f"s_axis_{name}"])
            for name in ("tvalid", "tready", "tdata", "tlast", "tuser")
        },
        "core_leaving": ("dut.core.m_axis_tvalid & dut.core.m_axis_tlast", 1),
        "running": ("dut.counter.running", 1),
        **{
            name: (f"dut.counter.totals[{index * COUNTER_BITS} +: {COUNTER_BITS}]", COUNTER_BITS)
            for index, name in enumerate(COUNTERS)
        },
    }


def tester_harness(config: Config, scrambled: str | None = None) -> str:
    """A `port_harness` with `tester_probes` below the ports, and the core's reset above them."""
    ports, watched = bus_ports(), tester_probes(config).values()
    inputs, outputs, connections = _wired(ports)
    observed = [*(path for path, _ in watched), *map(connections.__getitem__, ports)]
    bits = sum(bits for _, bits in watched) + sum(member.shape for member in ports.values())
    more = []
    if scrambled is not None:
        inputs, more = inputs | CONTROLS, scrambler(scrambled, config.module_name)
    observed.append("rst | dut.restart")
    return _module(config.module_name, inputs, outputs, connections, observed, bits + 1, more)


def sources_for(config: Config, block: str | None) -> dict[str, str]:
    """The harness and the generated Verilog of `block`, or of the whole core."""
    if block is None:
        harness, design = core_harness(config), Decoder(config)
        return {"harness.v": harness, "design.v": to_verilog(design, config.module_name)}
    return {
        "harness.v": block_harness(config, block),
        "design.v": to_verilog(Standalone(config, block), config.module_name),
    }
