"""What the two kinds of parity unit have in common."""

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ipdec.model.plan.encoders import EncoderPlan


class ParityUnit(wiring.Component):
    """Takes a message and gives its codeword, in the words of the plan's two gearboxes."""

    def __init__(self, plan: EncoderPlan) -> None:
        message, codeword = plan.input.sink.width, plan.output.source.width
        super().__init__({"i": In(stream.Signature(message)), "o": Out(stream.Signature(codeword))})
