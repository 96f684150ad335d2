"""The interior point decoder in floating point, on any linear vector channel."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..decoded import Decoded
from ..design.config import Config
from ..design.schedule import Round, plan_rounds
from .frames import FrameDecoder, batches
from .graph import Reals
from .inner_loop import InnerLoop
from .min_sum import Attempt, min_sum

_SINGLE_PRECISION_T = (1e-3, 2e3)
"""Slacks shrink as 1/t. Within this range single precision resolves them, at twice the speed."""

_SILENCE = 1e-4
"""Added on a scrambled line. An LLR of exactly 0 would spell the all-zero codeword."""

_BATCH_EDGES = 100_000
_LEAST_BATCH = 16
_LLR_IN_ECHO = 4.0


def _without_echo(round_: Round, s: Reals, llr: Reals) -> Reals:
    """s + extrinsic·(s - LLR). The LLR is clipped as the hardware's is, which keeps it stable."""
    if not round_.extrinsic:
        return s
    return s + round_.extrinsic * (s - llr.clip(-_LLR_IN_ECHO, _LLR_IN_ECHO))


class FloatDecoder(FrameDecoder):
    """`method` is jacobi, cholesky or gradient. `rounds` replaces the configuration's schedule."""

    decodes_links = True

    def __init__(
        self, config: Config, method: str = "jacobi", rounds: Sequence[Round] | None = None
    ) -> None:
        super().__init__(config)
        self._rounds = tuple(rounds or plan_rounds(config))
        low, high = _SINGLE_PRECISION_T
        single = all(low <= round_.t <= high for round_ in self._rounds)
        self._inner = InnerLoop(config, method, np.float32 if single else np.float64)
        # A batch's edges should fit the cache, but short rows waste numpy's inner loops.
        self._batch_frames = max(_LEAST_BATCH, _BATCH_EDGES // max(config.code.edges, 1))

    def _decode(self, received: Reals, signs: Reals | None, result: Decoded) -> None:
        all_matched = self._inner.objective.matched(received)
        if signs is not None:
            all_matched[: self._code.n_sent] += _SILENCE
        points = np.zeros_like(all_matched)
        for round_ in self._rounds:
            # Each round gathers the survivors of the whole chunk, so that batches stay full.
            for frames in batches(np.flatnonzero(~result.success), self._batch_frames):
                s, matched = points.take(frames, axis=1), all_matched.take(frames, axis=1)
                flips = () if signs is None else (signs.take(frames, axis=1),)
                for _ in range(round_.newton_steps):
                    s, trials = self._inner.step(s, matched, round_.t, *flips)
                    result.feasibility_checks[frames] += trials
                result.newton_steps[frames] += round_.newton_steps
                attempt = self._attempt(round_, s, matched, *flips)
                self._record(result, frames, attempt)
                points[:, frames[~attempt.success]] = s[:, ~attempt.success]

    def _attempt(self, round_: Round, s: Reals, matched: Reals, *signs: Reals) -> Attempt:
        sweep = partial(
            min_sum,
            self._groups,
            sweeps=round_.sweeps,
            factor=round_.factor,
            self_corrected=round_.self_corrected,
        )
        if not round_.feedback:
            return sweep(np.log((1 + s) / (1 - s)))
        objective = self._inner.objective

        def cancel_interference(s: Reals, error: Reals, matched: Reals, *signs: Reals) -> Reals:
            """The LLRs. `error` is twice the e of `Round`, and is updated in place."""
            error *= round_.momentum
            error += objective.residual(s, matched, *signs)
            llr = s * objective.diagonal
            llr += error
            llr *= 0.5
            return llr

        def refresh(llr: Reals, extrinsic: Reals, s: Reals, *others: Reals) -> Reals:
            belief = np.clip(round_.posterior_scale * (llr + extrinsic), -1, 1)
            s += round_.damping * (belief - s)
            return cancel_interference(_without_echo(round_, s, llr), *others)

        state = s.copy(), np.zeros_like(s), matched, *signs
        return sweep(cancel_interference(*state), refresh=refresh, carried=state)
