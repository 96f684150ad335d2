from ipdec.sim.campaigns.coverage import UNEXPLAINED, points_of

DESIGN = "reg [2:0] word;\nif (ready) begin\nif (time_zero) begin end\n"


def record(line, kind, name, count, file="design.v"):
    return f"C '\x01f\x02{file}\x01l\x02{line}\x01t\x02{kind}\x01o\x02{name}' {count}\n"


def test_a_bit_must_rise_and_fall_and_a_missed_branch_is_unexplained():
    toggles = {"[0]:0->1": 5, "[0]:1->0": 4, "[1]:0->1": 1, "[1]:1->0": 0}
    counts = [
        *(record(1, "toggle", f"word{edge}", count) for edge, count in toggles.items()),
        record(2, "branch", "if", 7),
        record(2, "branch", "else", 0),
        record(3, "branch", "if", 0),
        record(1, "line", "block", 0, file="harness.v"),
    ]
    assert {point.name: point.hole for point in points_of("".join(counts), DESIGN)} == {
        "if": None,
        "else": UNEXPLAINED,
        "word[0]": None,
        "word[1]": "above the largest value of its word",
    }
