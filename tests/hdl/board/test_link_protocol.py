from hypothesis import given, settings
from hypothesis import strategies as st

from ipdec.hdl.board.link_protocol import ESCAPE, FLAG, unwrap, wrap

payloads = st.lists(
    st.sampled_from([FLAG, ESCAPE, 0x5D, 0x5E, 0]) | st.integers(0, 255), min_size=1
)


def test_a_packet_is_as_documented():
    # 0xCBF43926 is the published check value of CRC-32.
    assert wrap(b"123456789") == b"\x7e123456789\x26\x39\xf4\xcb\x7e"
    assert wrap(b"\x7e\x7d").startswith(b"\x7e\x7d\x5e\x7d\x5d")


@settings(derandomize=True, deadline=None)
@given(payloads.map(bytes), st.data())
def test_a_packet_survives_whole_and_is_refused_with_a_byte_missing(payload, data):
    body = wrap(payload)[1:-1]
    assert FLAG not in body
    assert unwrap(body) == payload
    index = data.draw(st.integers(0, len(body) - 1))
    assert unwrap(body[:index] + body[index + 1 :]) is None
