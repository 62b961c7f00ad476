"""How many runs the next round of samples gets."""

import math

from quaybeta.reliability.auto.sampling.design import Design
from quaybeta.reliability.auto.sampling.tally import Tally

_AIM = 0.72
"""Of the target cov. A round is sized for this, so that another is seldom needed."""
_FEWEST_RUNS = 32
FEWEST_TO_TOP_UP = 16
"""No forecast is believed on fewer than the first."""
_GROWTH = 1.5
"""A round has at most this many times the runs of all before it, since the forecast improves."""
_RUNS_AFTER_A_NEW_START = 200
"""Runs that no longer count for pf count for the growth up to this many."""
_SIZE_STEP = 1.15
_LEAST_PRECISION = 0.2
"""A round adds at least this share of all that is wanted."""


def runs_wanted(
    design: Design, p: float, tally: Tally, target_cov: float, runs_so_far: int, dimension: int
) -> int:
    """`p` is that of the forecast. `runs_so_far` includes the rounds that no longer count."""
    wanted_cov = cov_still_wanted(p, tally, target_cov)
    size = _FEWEST_RUNS
    if tally.rounds:
        size = FEWEST_TO_TOP_UP
        # The last round shows by how much the forecasts overrate their doubt.
        last = tally.rounds[-1]
        wanted_cov *= max(last.expected / last.of_correction, 1)

    counted = sum(each.runs for each in tally.rounds)
    behind_it = max(counted, min(runs_so_far, _RUNS_AFTER_A_NEW_START))
    most = max(_GROWTH * behind_it, _FEWEST_RUNS + dimension // 2)
    if counted > _RUNS_AFTER_A_NEW_START:
        most = min(most, _GROWTH * counted * _share_lacking(tally, target_cov))
    while size < most and design.expected_cov(size) > wanted_cov:
        size = math.ceil(_SIZE_STEP * size)
    return size


def cov_still_wanted(p: float, tally: Tally, target_cov: float) -> float:
    """Of one more round, relative to `p`, for all rounds together to meet the aim."""
    if not tally.rounds:
        return _AIM * target_cov
    so_far = tally.combined()
    scale = so_far.p_rare if so_far.p_rare > 2 * so_far.error else p
    precision = (_AIM * target_cov * scale / p) ** -2
    lacking = precision - (so_far.error / p) ** -2
    return 1 / math.sqrt(max(lacking, _LEAST_PRECISION * precision))


def _share_lacking(tally: Tally, target_cov: float) -> float:
    """Of the runs so far: how many more would meet the aim, if they served as well as those."""
    so_far = tally.combined()
    wanted = _AIM * target_cov * max(so_far.p_rare, so_far.error)
    return max((so_far.error / wanted) ** 2 - 1, _LEAST_PRECISION)
