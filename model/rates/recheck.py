"""Whether counts that other code stored are those that this code would give.

Code often changes without changing a decision, so the test is to decode some frames again: the
first ones, and the first that failed, since those went through the whole schedule.
"""

import pickle
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..design.config import Config
from .error_counter import Block
from .error_counts import KEPT_FAILURES, WITNESS_FAILURES, WITNESS_FRAMES, Point, witness_of
from .source import SOURCE
from .tasks import Workers
from .trial_frames import block_of

_SECONDS_TO_REPEAT_WHOLE = 1.0


def rechecked(config: Config, point: Point, seed: int, workers: Workers) -> Point | None:
    """`point`, marked as this code's, or None if this code decodes its frames differently."""
    if point.source == SOURCE or not point.frames:
        return point
    first = range(min(point.frames, WITNESS_FRAMES))
    witnesses = sorted({*first, *point.failures[:WITNESS_FAILURES]})
    whole = point.seconds < _SECONDS_TO_REPEAT_WHOLE
    blocks = {block_of(frame, point.n) for frame in witnesses}
    start = 0
    while whole and start < point.frames:
        blocks.add(block := block_of(start, point.n))
        start = block.stop
    spans = [range(block.start, min(block.stop, point.frames)) for block in blocks]
    spans.sort(key=lambda span: span.start)
    frames, counts = np.concatenate(spans), _decode(config, point, seed, spans, workers)

    witness = witness_of(counts[np.searchsorted(frames, witnesses)])
    last_known = point.failures[-1] if point.frame_errors > KEPT_FAILURES else point.frames
    fails_alike = (counts[:, 0] > 0) == np.isin(frames, point.failures)
    empty = Point(point.decoder, point.snr_db, point.n)
    same = (
        point.witness in (None, witness)
        and fails_alike[frames <= last_known].all()
        and (len(frames) < point.frames or empty.plus(counts, 0.0) == point)
    )
    return replace(point, witness=witness, source=SOURCE) if same else None


def _decode(
    config: Config, point: Point, seed: int, spans: list[range], workers: Workers
) -> NDArray[np.int32]:
    """The `frame_counts` of all these frames, in order."""
    design, keys = pickle.dumps(config), [object() for _ in spans]
    waiting = list(zip(keys, spans, strict=True))
    outcomes: dict[Hashable, Any] = {}
    while not all(key in outcomes for key in keys):
        for _ in range(min(workers.idle, len(waiting))):
            key, span = waiting.pop()
            workers.submit(key, Block(design, SOURCE, point.decoder, point.snr_db, seed, span))
        outcomes.update(workers.collect())
    return np.concatenate([outcomes[key].counts for key in keys])
