"""The interior point decoder in floating point, on any linear vector channel."""

import numpy as np

from ipdec.model.config import Config
from ipdec.model.decoded import Decoded
from ipdec.model.float_frames import FrameDecoder, batches, record
from ipdec.model.float_graph import Reals
from ipdec.model.float_inner_loop import InnerLoop
from ipdec.model.float_min_sum import Attempt, min_sum
from ipdec.model.schedule import Round, plan_rounds

_SINGLE_PRECISION_T = (1e-3, 2e3)
"""Slacks shrink as 1/t. Within this range single precision resolves them, at twice the speed."""

_BATCH_EDGES = 120_000
_LEAST_BATCH = 16


class FloatDecoder(FrameDecoder):
    """Follows the configuration's schedule. `method` is jacobi, cholesky or gradient."""

    def __init__(self, config: Config, method: str = "jacobi") -> None:
        super().__init__(config)
        self._rounds = plan_rounds(config)
        low, high = _SINGLE_PRECISION_T
        single = all(low <= round_.t <= high for round_ in self._rounds)
        self._inner = InnerLoop(config, method, np.float32 if single else np.float64)
        # A batch's edges should fit the cache, but short rows waste numpy's inner loops.
        self._batch_frames = max(_LEAST_BATCH, _BATCH_EDGES // max(config.code.edges, 1))

    def _decode(self, received: Reals, result: Decoded) -> None:
        all_matched = self._inner.objective.matched(received)
        points = np.zeros_like(all_matched)
        for round_ in self._rounds:
            # Each round gathers the survivors of the whole chunk, so that batches stay full.
            for frames in batches(np.flatnonzero(~result.success), self._batch_frames):
                s, matched = points.take(frames, axis=1), all_matched.take(frames, axis=1)
                for _ in range(round_.newton_steps):
                    s, trials = self._inner.step(s, matched, round_.t)
                    result.feasibility_checks[frames] += trials
                result.newton_steps[frames] += round_.newton_steps
                attempt = self._attempt(round_, s, matched)
                record(result, frames, attempt)
                points[:, frames[~attempt.success]] = s[:, ~attempt.success]

    def _attempt(self, round_: Round, s: Reals, matched: Reals) -> Attempt:
        if not round_.feedback:
            return min_sum(self._groups, np.log((1 + s) / (1 - s)), round_.sweeps, round_.factor)

        def refresh(llr: Reals, extrinsic: Reals, s: Reals, matched: Reals) -> Reals:
            belief = np.clip(round_.posterior_scale * (llr + extrinsic), -1, 1)
            s += round_.damping * (belief - s)
            return self._cancel_interference(s, matched)

        return min_sum(
            self._groups,
            self._cancel_interference(s, matched),
            round_.sweeps,
            round_.factor,
            refresh=refresh,
            carried=(s.copy(), matched),
        )

    def _cancel_interference(self, s: Reals, matched: Reals) -> Reals:
        objective = self._inner.objective
        llr = objective.residual(s, matched)
        llr += s * objective.diagonal
        llr *= 0.5
        return llr
