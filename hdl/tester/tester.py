"""The error-rate tester: a source of noisy frames, the core, and counters, behind registers."""

from dataclasses import fields
from typing import Any

from amaranth import Module, ResetInserter, Signal, Value
from amaranth.lib import wiring

from ipdec.model.design.config import Config
from ipdec.model.integers import ceil_div
from ipdec.model.tester.plan import plan_source
from ipdec.model.tester.registers import (
    COUNTERS,
    MAP_VERSION,
    REGISTERS,
    SNAPSHOT,
    START,
    STOP,
    Run,
)

from ..decoder import Decoder
from ..interface import bus_ports, sample_field_bits
from ..lib.ports import pass_through
from ..registers.register_bank import RegisterBank
from .error_counter import ErrorCounter
from .frame_source import FrameSource

_FRAMES_BETWEEN_BUFFERS = 4
"""Those that are on their way into the source's queue, or into or out of the core."""


class Tester(wiring.Component):
    """The tester for `config`, in the `sync` domain. Its only port is AXI4-Lite."""

    def __init__(self, config: Config) -> None:
        self.config, self.source = config, plan_source(config)
        super().__init__(bus_ports())

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        m.submodules.registers = bank = RegisterBank(list(REGISTERS.values()), Run().words())
        pass_through(m, bus_ports(), self, bank)

        control = bank.commands.control[0]
        restart, stop, snapshot, enable = (
            Signal(name=name) for name in ("restart", "stop", "snapshot", "enable")
        )
        m.d.sync += [
            restart.eq((control & START).any()),
            stop.eq((control & STOP).any()),
            snapshot.eq((control & SNAPSHOT).any()),
            enable.eq((enable | restart) & ~stop),
        ]
        run = {
            field.name: _kept(m, f"run_{field.name}", bank.settings[field.name], restart)
            for field in fields(Run)
        }

        source, core = FrameSource(self.source), Decoder(config)
        timing = core.timing
        waiting = ceil_div(source.depth, timing.input_beats) + _FRAMES_BETWEEN_BUFFERS
        counter = ErrorCounter(config, waiting + timing.input.pages + timing.result_pages)
        for name, part in {"source": source, "core": core, "counter": counter}.items():
            m.submodules[name] = ResetInserter(restart)(part)
        wiring.connect(m, source.codewords, counter.codewords)
        self._feed(m, source, core)
        m.d.comb += [
            source.seed.eq(run["seed"]),
            source.sigma.eq(run["sigma"]),
            source.first_frame.eq(run["first_frame"]),
            source.running.eq(counter.running),
            core.s_axis_tuser.eq(run["sweep_limit"]),
            core.m_axis_tready.eq(1),
            counter.decided.valid.eq(core.m_axis_tvalid),
            counter.decided.last.eq(core.m_axis_tlast),
            counter.decided.bits.eq(core.m_axis_tdata),
            counter.decided.status.eq(core.m_axis_tuser),
            counter.max_frames.eq(run["max_frames"]),
            counter.max_errors.eq(run["max_errors"]),
            counter.enable.eq(enable),
            counter.failure_index.eq(bank.settings.failure_index),
            bank.status.version.eq(MAP_VERSION),
            bank.status.design.eq(int(config.fingerprint()[:8], 16)),
            bank.status.control.eq(counter.running),
            bank.status.source_lanes.eq(self.source.lanes),
        ]
        live = {name: counter.totals[name] for name in COUNTERS} | {"failure": counter.failure}
        for name, value in live.items():
            m.d.comb += bank.status[name].eq(_kept(m, f"snapshot_{name}", value, snapshot))
        return m

    def _feed(self, m: Module, source: FrameSource, core: Decoder) -> None:
        config, beat = self.config, source.samples.payload
        for lane in range(config.lanes):
            field = core.s_axis_tdata.word_select(lane, sample_field_bits(config))
            m.d.comb += field.eq(beat.word_select(lane, config.formats.sample_bits))
        m.d.comb += [
            core.s_axis_tvalid.eq(source.samples.valid),
            core.s_axis_tlast.eq(beat[-1]),
            source.samples.ready.eq(core.s_axis_tready),
        ]


def _kept(m: Module, name: str, value: Any, when: Value) -> Signal:
    """What `value` was at the last pulse of `when`, or 0."""
    kept = Signal(len(Value.cast(value)), name=name)
    with m.If(when):
        m.d.sync += kept.eq(value)
    return kept
