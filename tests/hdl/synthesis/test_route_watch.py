import sys

import pytest

from ipdec.hdl.synthesis.route_watch import RouteWatch
from ipdec.hdl.synthesis.tools import NEXTPNR

ROUTER1 = "Info:     211000 |    21260     187246 |  187   793 |{:10}|       3.69     481.41|"
ROUTER2 = "Info:     iter=7 wires=41234 overused={} overuse=12 archfail=NA"


def said(line, counts):
    lines = []
    watch = RouteWatch(lines.append)
    for count in counts:
        watch(line.format(count))
    return lines


@pytest.mark.parametrize("line", [ROUTER1, ROUTER2])
def test_a_count_that_hovers_is_reported_now_and_then(line):
    first, _ = said(line, [*range(9000, 600, -800), *[600, 900, 750] * 30])
    assert "stopped making progress" in first
    assert "--seed" in first


@pytest.mark.parametrize(
    "counts", [range(400_000, 0, -600), [int(900 * 0.995**n) for n in range(300)]]
)
def test_a_slow_but_steady_route_is_left_alone(counts):
    assert said(ROUTER1, counts) == []


def test_the_watch_sees_what_the_tool_prints(tmp_path, monkeypatch):
    monkeypatch.setenv("NEXTPNR_ECP5", sys.executable)
    lines = []
    script = f"for _ in range(50): print({ROUTER1.format(600)!r})"
    NEXTPNR.run(["-c", script], tmp_path / "log", lambda line: None, RouteWatch(lines.append))
    assert len(lines) == 1
    assert "600 connections left" in lines[0]
