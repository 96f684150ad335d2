from dataclasses import replace

import numpy as np
import pytest

from ipdec.model import Config, IpdecError, load_code
from ipdec.model.link.deframer import AFTER_LOSS, DAMAGED, Deframer, Packet, packets_of
from ipdec.model.link.line_format import IDLE, Frame, LineFormat, filler, golay_pair, scrambler

WIFI = Config(code=load_code("wifi-648-r56"), schedule="feedback", line_scrambler=True)
PUNCTURED = Config(code=replace(load_code("wifi-648-r12"), punctured=tuple(range(27))))


def received(frames):
    deframer = Deframer()
    return packets_of(byte for frame in frames for byte in deframer.take(frame)), deframer.lost


@pytest.mark.parametrize("config", [Config(), WIFI, PUNCTURED], ids=["default", "wifi", "unsent"])
def test_frames_carry_their_sync_word_and_come_back(config):
    line, rng = LineFormat(config), np.random.default_rng(0)
    packets = [rng.bytes(size) for size in (1, line.capacity, 2 * line.capacity + 1)]
    frames = [IDLE, *line.frames(packets), filler(7, 5)]
    for frame, bits in zip(frames, line.line_bits(frames), strict=True):
        assert (bits[line.sync_start :][: line.sync_bits] == line.sync_word(frame.idle)).all()
        assert line.parse(line.message(frame)) == frame
        assert line.parse(line.message(frame) ^ 1) is None
    assert received(frames) == ([Packet(packet, 0) for packet in packets], 0)


def test_version_1_never_changes():
    message = LineFormat(Config()).message(Frame(0x1234, b"ab", first=True))
    assert np.packbits(message, bitorder="little").tobytes().hex() == "48b84847349273ce1e2d9b0815"


def test_the_sync_words_are_complementary():
    a, b = (1 - 2 * word.astype(int) for word in golay_pair(64))
    sums = np.correlate(a, a, "full") + np.correlate(b, b, "full")
    assert sums.tolist() == [0] * 63 + [128] + [0] * 63


def test_the_scrambler_has_the_longest_period():
    states = np.lib.stride_tricks.sliding_window_view(scrambler(0, 65535 + 15), 16)
    assert len(np.unique(states @ (1 << np.arange(16)))) == 65535


def test_a_message_sent_again_differs_in_half_its_bits():
    line = LineFormat(WIFI)
    bits = line.line_bits(line.frames([bytes(line.capacity)] * 40))
    assert (np.abs((bits[1:] ^ bits[:-1])[:, 64:].mean(axis=1) - 0.5) < 0.1).all()


def test_losses_are_flagged_and_counted():
    frames = LineFormat(Config()).frames([b"aaaabbbbcccc", b"d", b"e", b"ffffg"])
    frames[1] = frames[3] = frames[6] = None
    assert received([*frames, filler(7, 7)]) == (
        [
            Packet(b"aaaa\0", DAMAGED | AFTER_LOSS),
            Packet(b"cccc", DAMAGED | AFTER_LOSS),
            Packet(b"e", AFTER_LOSS),
            Packet(b"ffff\0", DAMAGED | AFTER_LOSS),
        ],
        3,
    )


def test_a_code_without_room_is_refused():
    with pytest.raises(IpdecError, match="72 message bits"):
        LineFormat(Config(code=replace(Config().code, shortened=tuple(range(40)))))
