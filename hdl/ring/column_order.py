"""Where the result buffer finds each bit of an output beat.

The ring holds the sent bits first, then the punctured, and no shortened bit. The output has them
all in the order of their columns. Each lane of the ring has a RAM bank, and a second copy of it
where one output beat needs two of its words.
"""

from dataclasses import dataclass

import numpy as np

from ipdec.model.plan.timing import Timing


@dataclass(frozen=True)
class Bank:
    """A RAM for some of the ring's `lanes`, and the word to read on each output beat."""

    lanes: tuple[int, ...]
    words: tuple[int, ...]


@dataclass(frozen=True)
class ColumnOrder:
    banks: tuple[Bank, ...]
    source: np.ndarray
    """Shape (lanes, output beats). It counts through the banks' lanes, and then two constants:
    a shortened bit, and a spare lane."""


def plan_column_order(timing: Timing) -> ColumnOrder:
    lanes, beats, code = timing.config.lanes, timing.output_beats, timing.config.code
    out_beat, out_lane = np.divmod(code.decoded_columns, lanes)
    word, lane = np.divmod(np.arange(timing.code.n), lanes)
    wanted = np.full((2 * lanes, beats), -1)
    wanted[lane[: code.n_sent], out_beat[: code.n_sent]] = word[: code.n_sent]
    clashes = (wanted[lane, out_beat] >= 0) & (wanted[lane, out_beat] != word)
    copy = lane + lanes * clashes
    wanted[copy, out_beat] = word

    # Lanes that read the same words share a RAM. An idle one reads what its neighbours do.
    sharing: dict[tuple[int, ...], list[int]] = {}
    for row in np.flatnonzero((wanted >= 0).any(axis=1)).tolist():
        words = np.where(wanted[row] < 0, wanted.max(axis=0, initial=0), wanted[row])
        sharing.setdefault(tuple(words.tolist()), []).append(row)
    rows = [row for members in sharing.values() for row in members]
    position = np.zeros(2 * lanes, dtype=int)
    position[rows] = np.arange(len(rows))

    source = np.where(np.arange(beats * lanes) < code.n, len(rows), len(rows) + 1)
    source = source.reshape(beats, lanes).T
    source[out_lane, out_beat] = position[copy]
    banks = (
        Bank(tuple(row % lanes for row in members), words) for words, members in sharing.items()
    )
    return ColumnOrder(tuple(banks), source)
