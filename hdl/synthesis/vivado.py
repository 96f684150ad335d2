"""Amaranth's script for Vivado, made to refuse a design that misses its clock."""

_TIMING_CHECK = """\
# An earlier build's bitstream is kept, but must not pass for this one's.
foreach kind {bit bin} {
    if {[file exists top.$kind]} {
        file rename -force top.$kind previous.$kind
    }
}
foreach check {setup hold} {
    set slack [get_property -quiet SLACK [get_timing_paths -$check -max_paths 1]]
    if {![string is double -strict $slack]} {
        error "no $check path was timed, so no bitstream is written; see top_timing.rpt"
    }
    if {$slack < 0} {
        error "$check slack is $slack ns, so no bitstream is written; see top_timing.rpt"
    }
}
"""


def with_timing_check(script: str) -> str:
    """Vivado itself only warns, and writes a bitstream that may compute anything."""
    at = script.index("write_bitstream")
    return script[:at] + _TIMING_CHECK + script[at:]
