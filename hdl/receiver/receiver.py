"""The receiver: an ADC's samples in, and packets out.

level -+-> correlator -> synchroniser
       |                      v
       +----------------> aligner -> buffer -+-> decoder -> messages -+-> deframer -> packer
                                             |      ^                 |
                                             |  adaptation            |
                                             +-> trainer <------------+
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out, connect

from ipdec.model.link.receiver_plan import ADC_BITS, ReceiverPlan

from ..decoder import Decoder
from ..interface import MORE, bus_ports, output_ports, sample_field_bits
from ..lib.ports import pass_through
from ..registers.bus_switch import switch_bus
from .adaptation import Adaptation
from .aligner import Aligner
from .correlator import Correlator
from .deframer import Deframer, Descrambler
from .frame_buffer import FrameBuffer
from .level import Level
from .line_stage import Stage
from .link_registers import LinkRegisters, is_own
from .message_store import MessageStore
from .packer import Packer, packet_ports
from .synchroniser import Synchroniser
from .trainer import Trainer


def receiver_ports(plan: ReceiverPlan) -> dict[str, Any]:
    samples = {"s_axis_tvalid": In(1), "s_axis_tdata": In(ADC_BITS * plan.width)}
    return {**samples, **packet_ports(), "locked": Out(1), **bus_ports()}


class Receiver(Stage):
    """In the `sync` domain."""

    def ports(self) -> dict[str, Any]:
        return receiver_ports(self.plan)

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self.plan
        m.submodules.registers = registers = LinkRegisters(plan)
        m.submodules.buffer = buffer = FrameBuffer(plan)
        m.submodules.decoder = core = Decoder(plan.core)
        m.submodules.messages = messages = MessageStore(plan)

        self._find_frames(m, buffer, messages.results, registers)
        field = sample_field_bits(plan.core)
        m.d.comb += [
            core.s_axis_tvalid.eq(buffer.o.valid),
            buffer.ready.eq(core.s_axis_tready),
            *(
                core.s_axis_tdata.word_select(lane, field).eq(sample)
                for lane, sample in enumerate(buffer.o.samples)
            ),
            core.s_axis_tlast.eq(buffer.o.last),
            core.s_axis_tuser.eq(buffer.sweep_limit | 1 << MORE),
            registers.shown.fill.eq(buffer.fill),
            registers.counted.overflows.eq(buffer.overflow),
        ]
        pass_through(m, output_ports(plan.core), messages, core)
        self._deliver(m, messages, registers)

        if plan.core.is_loadable:
            taps = (
                self._adapt(m, buffer, core, messages.results, registers) if plan.adapts else core
            )
            switch_bus(m, self, registers, taps, is_own)
        else:
            pass_through(m, bus_ports(), self, registers)
        return m

    def _find_frames(
        self, m: Module, buffer: FrameBuffer, results: Any, registers: LinkRegisters
    ) -> None:
        m.submodules.level = level = Level(self.plan)
        m.submodules.correlator = correlator = Correlator(self.plan)
        m.submodules.synchroniser = synchroniser = Synchroniser(self.plan)
        m.submodules.aligner = aligner = Aligner(self.plan)
        step = Signal()
        was_locked = Signal()
        m.d.sync += [
            step.eq(self.s_axis_tvalid),
            level.i.eq(self.s_axis_tdata),
            was_locked.eq(self.locked),
        ]
        connect(m, synchroniser.o, aligner.marks)
        connect(m, aligner.o, buffer.i)
        m.d.comb += [
            *(stage.step.eq(step) for stage in (level, correlator, synchroniser, aligner)),
            correlator.i.eq(level.o),
            aligner.i.eq(level.o),
            synchroniser.i.eq(correlator.o),
            synchroniser.decoded.eq(results.ended & results.good),
            synchroniser.relock.eq(registers.commands.relock),
            self.locked.eq(synchroniser.o.locked),
            registers.shown.state[0][:2].eq(
                Cat(self.locked, self.locked & synchroniser.o.inverted)
            ),
            registers.shown.level_gain.eq(level.gain),
            registers.shown.level_offset.eq(level.offset),
            registers.counted.unlocks.eq(was_locked & ~self.locked),
        ]

    def _deliver(self, m: Module, messages: MessageStore, registers: LinkRegisters) -> None:
        m.submodules.descrambler = descrambler = Descrambler(self.plan)
        m.submodules.deframer = deframer = Deframer(self.plan)
        m.submodules.packer = packer = Packer(self.plan)
        connect(m, messages.o, descrambler.i)
        connect(m, descrambler.o, deframer.i)
        connect(m, deframer.o, packer.i)
        pass_through(m, packet_ports(), self, packer)
        results, counted = messages.results, registers.counted
        m.d.comb += [
            counted.frames.eq(results.ended),
            counted.failures.eq(results.ended & ~results.good),
            counted.sweeps.eq(Mux(results.ended, results.sweeps, 0)),
            counted.lost.eq(deframer.lost),
        ]

    def _adapt(
        self, m: Module, buffer: FrameBuffer, core: Decoder, results: Any, registers: LinkRegisters
    ) -> Adaptation:
        """The adaptation sits in the core's bus, and loads its sets as a host would."""
        m.submodules.trainer = trainer = Trainer(self.plan)
        m.submodules.adaptation = adaptation = Adaptation(self.plan.adaptation)
        m.d.comb += [
            trainer.i.valid.eq(buffer.o.valid & buffer.ready),
            *(getattr(trainer.i, n).eq(getattr(buffer.o, n)) for n in ("samples", "last", "idle")),
            core.s_axis_tid.eq(trainer.mark),
            trainer.trained.eq(adaptation.converged),
            trainer.frozen.eq(registers.frozen),
            adaptation.freeze.eq(registers.frozen),
            adaptation.restart.eq(trainer.restart | registers.commands.restart),
            adaptation.resume.eq(registers.commands.resume),
            registers.shown.state[0][2].eq(adaptation.converged),
        ]
        connect(m, results, trainer.results)
        connect(m, trainer.o, adaptation.i)
        for name, member in bus_ports().items():
            master, slave = getattr(adaptation, name.replace("s_", "m_", 1)), getattr(core, name)
            m.d.comb += slave.eq(master) if member.flow == In else master.eq(slave)
        return adaptation
