"""What a code and channel are, and what about them will hurt this decoder."""

from collections import Counter
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channels.channel import Channel, LinearChannel, PartialResponse
from ..channels.shortening import suited_equalizer
from ..channels.structure import structure_of
from .code import Code
from .columns import columns_text

_HIGH_RATE = 0.8
_HEAVY_CHECK = 20
_HIGH_PEAK = 3.5


@lru_cache(maxsize=1)
def girth(code: Code) -> int | None:
    """The length of the Tanner graph's shortest cycle, or None if it has none."""
    neighbours: list[set[int]] = [set() for _ in range(code.n)]
    for node, check in enumerate(code.checks, code.n):
        neighbours.append(set(check))
        for column in check:
            neighbours[column].add(node)

    def remove(nodes: list[int]) -> None:
        """Take nodes out, and with them the branches that can no longer close a cycle."""
        while nodes:
            node = nodes.pop()
            for other in neighbours[node]:
                neighbours[other].remove(node)
                if len(neighbours[other]) == 1:
                    nodes.append(other)
            neighbours[node] = set()

    remove([node for node, others in enumerate(neighbours) if len(others) == 1])
    shortest = None
    for root in range(code.n, code.n + code.m):
        # The graph is bipartite, so a cycle shows as a node reached twice on one level.
        before, level, depth = set[int](), {root}, 1
        while level and (shortest is None or 2 * depth < shortest):
            beyond = set[int]().union(*(neighbours[node] for node in level)) - before
            paths = sum(len(neighbours[node]) for node in level) - len(level) * (depth > 1)
            if paths > len(beyond):
                shortest = 2 * depth
            before, level, depth = level, beyond, depth + 1
        remove([root])
    return shortest


def weight_counts(weights: NDArray[np.intp]) -> dict[int, int]:
    return dict(sorted(Counter(weights.tolist()).items()))


def describe_code(code: Code) -> dict[str, Any]:
    """The facts that `ipdec info --json` gives of a code. Positions count from 0."""
    return {
        "name": code.name,
        "n": code.n,
        "m": code.m,
        "k": code.k,
        "rank": code.rank,
        "edges": code.edges,
        "rate": code.rate,
        "girth": girth(code),
        "column_weights": weight_counts(code.column_weights),
        "row_weights": weight_counts(code.row_weights),
        "information_bits": code.information_bits.tolist(),
        "punctured": list(code.punctured),
        "shortened": list(code.shortened),
        "n_sent": code.n_sent,
    }


def describe_channel(channel: Channel) -> dict[str, Any]:
    equalizer, reason = "matched", "the others need real taps"
    if isinstance(channel, PartialResponse):
        equalizer, reason = suited_equalizer(channel)
    return {
        "name": channel.name,
        "file": channel.file or None,
        "taps": list(channel.taps) if isinstance(channel, PartialResponse) else None,
        "description": channel.description,
        "band": None if isinstance(channel, PartialResponse) else _band(channel),
        "scale": channel.scale,
        "spectral_peak": channel.spectral_peak,
        "equalizer": equalizer,
        "equalizer_reason": reason,
    }


def check_warnings(code: Code) -> list[str]:
    """What keeps the checks from doing their work, whatever the design."""
    light = np.flatnonzero((code.row_weights > 0) & (code.row_weights < 3))
    unchecked, found = np.count_nonzero(code.column_weights == 0), []
    if code.unrecoverable:
        found.append(
            f"Punctured bits that min-sum can never recover: {len(code.unrecoverable)} (columns "
            f"{columns_text(code.unrecoverable):.60}). Every check on one has another, so most "
            "frames will be wrong; puncture fewer bits, or others."
        )
    if len(light):
        found.append(
            f"{len(light)} of {code.m} checks have weight under 3 (the first is row "
            f"{light[0] + 1}). They leave the polytope no interior, so only min-sum enforces them "
            "and the Newton steps help less."
        )
    if unchecked:
        found.append(
            f"Columns of weight 0: {unchecked}. No check protects these bits, so a frame can "
            "decode with them wrong."
        )
    return found


def _band(channel: LinearChannel) -> dict[str, int]:
    structure = structure_of(channel.matrix)
    return {name: getattr(structure, name) for name in ("diagonals", "reach", "period")}


def code_warnings(code: Code, shortest_cycle: int | None, schedule: str = "paper") -> list[str]:
    """`check_warnings`, and what may interest someone who chooses a code."""
    unchecked, lone = (int(np.count_nonzero(code.column_weights == w)) for w in (0, 1))
    columns = code.to_matrix().tocsc()
    supports = np.split(columns.indices, columns.indptr[1:-1])
    twins = code.n - unchecked - len({rows.tobytes() for rows in supports if len(rows)})
    heaviest = int(code.row_weights.max())
    advice = "use --schedule feedback, and " if schedule == "paper" else ""
    findings = {
        "The matrix has full column rank, so its only codeword is zero.": code.k == 0,
        f"Columns of weight 1: {lone}. Such bits are weakly protected, which can cause an error "
        "floor.": lone,
        f"Columns that repeat another: {twins}. Two wrong bits can pass every check.": twins,
        "The graph has 4-cycles, which mislead min-sum.": shortest_cycle == 4,
        f"Redundant checks: {code.m - code.rank}. They cost logic, and make k larger than "
        "n - m.": code.rank < code.m,
        f"The rate is {code.rate:.2f} and checks reach weight {heaviest}. Interior point decoding "
        f"falls further behind a trellis equaliser on high rates and heavy checks: {advice}"
        "compare with 'ipdec ber --decoder fixed,turbo'.": (
            code.rate > _HIGH_RATE or heaviest > _HEAVY_CHECK
        ),
    }
    return check_warnings(code) + [finding for finding, applies in findings.items() if applies]


def channel_warnings(channel: Channel, n: int, continuous: bool = False) -> list[str]:
    found, has_taps = [], isinstance(channel, PartialResponse)
    equalizers = " with --equalizer trellis or mmse"
    if channel.spectral_peak > _HIGH_PEAK:
        found.append(
            f"The channel's spectral peak is {channel.spectral_peak:.3g} times its mean. Jacobi "
            "converges slowly there and the decoder needs a higher SNR; equalise to a flatter "
            f"target if you can, or use --schedule feedback{equalizers * has_taps}."
        )
    if continuous:
        return found
    energies = (channel.scaled_matrix(n) ** 2).sum(axis=0)
    if faint := int(np.count_nonzero(energies < 0.1 * energies.max())) + n * (not energies.any()):
        found.append(
            f"Bits with under a tenth of the others' energy inside the frame: {faint}. Only the "
            "code protects them"
            + ("; drop small leading taps and shift the samples to match." if has_taps else ".")
        )
    return found
