import numpy as np
import pytest

from ipdec.model.channels.line import frame_windows, line_sequence
from ipdec.model.errors import IpdecError


def test_the_sequence_is_as_documented():
    bits = np.concatenate([0x5A3C96 >> np.arange(23) & 1, line_sequence(2000)])
    np.testing.assert_array_equal(bits[23:], bits[5:-18] ^ bits[:-23])
    assert 900 < line_sequence(2000).sum() < 1100


def test_windows_have_their_neighbours_the_tail_and_then_silence():
    assert frame_windows(np.arange(1, 8), 3, 2).tolist() == [
        [0, 0, 1, 2, 3, 4, 5],
        [2, 3, 4, 5, 6, 7, 0],
    ]
    assert frame_windows([], 3, 2).shape == (0, 7)


@pytest.mark.parametrize("margin", [0, 2, 11])
def test_a_stream_in_chunks_gives_the_same_windows(margin):
    stream = np.arange(1.0, 43)
    chunk = frame_windows(stream[8:20].reshape(3, 4), 4, margin, stream[:8], stream[20:])
    np.testing.assert_array_equal(chunk, frame_windows(stream, 4, margin)[2:5])


def test_rows_of_another_length_are_refused():
    with pytest.raises(IpdecError, match="one row of 3 samples"):
        frame_windows(np.zeros((2, 4)), 3, 1)
