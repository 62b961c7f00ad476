"""What `auto` knows at any moment, as an estimate and in words."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.linalg import norm
from scipy.special import ndtr, ndtri

from quaybeta.reliability.auto.forecasting.planes import Plane
from quaybeta.reliability.auto.knowledge import Knowledge
from quaybeta.reliability.auto.outcomes import Kind, Mode
from quaybeta.reliability.auto.sampling.sampler import Sampler
from quaybeta.reliability.auto.search import check
from quaybeta.reliability.estimate import Estimate, sampled, unknown_warnings
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.sampling.accuracy import lognormal_interval
from quaybeta.spec.methods import label_of

METHOD = "auto"
_QUANTILE = 2.2
"""Of the 95% interval. A little more than a normal one, since the error is itself estimated."""
_USEFUL_COV = 0.5
"""A sampled pf that is less certain than this is no better than that of the modes' planes."""
_SAME_DISTANCE = 0.1
"""FORM's design point is the more exact, so another must be nearer by this much to replace it."""
_RELEVANT_BEYOND = 1.5
"""A mode this much further out than the nearest is not reported."""
_MOST_LISTED = 4
_SHARE_BEFORE_SAMPLING = 0.6
"""A guess of the part of the work that is done by then."""


class Summary:
    def __init__(
        self, problem: Problem, knowledge: Knowledge, sampler: Sampler, first: Estimate
    ) -> None:
        self._problem = problem
        self._knowledge = knowledge
        self._sampler = sampler
        self._first = first
        self._reach = (0, 0.0)

    @property
    def reach(self) -> float:
        """Of the check so far."""
        u = self._knowledge.checked
        if self._reach[0] != len(u):
            self._reach = (len(u), check.reach(self._problem, u))
        return self._reach[1]

    def provisional(self, target_cov: float) -> Estimate:
        if self._knowledge.is_one_sided and math.isnan(self._first.beta):
            return self.bound()
        estimate = self._best()
        warnings = list(estimate.warnings)
        if any(len(self._knowledge.unexplained(kind)) for kind in Kind):
            warnings.append(
                "Some runs failed, collapsed or gave errors where no known way to fail explains "
                "it, so pf may be much larger."
            )
        elif estimate.cov is None or estimate.method != METHOD:
            warnings.append("No samples have confirmed this yet.")

        progress = _SHARE_BEFORE_SAMPLING
        if estimate.cov:
            progress += (1 - progress) * min(target_cov / estimate.cov, 1) ** 2
        return replace(estimate, warnings=tuple(warnings), progress=progress)

    def final(self, target_cov: float, objections: list[str]) -> Estimate:
        estimate = self._best()
        is_accurate = False
        hides_little = True
        if self._sampler.tally.rounds:
            so_far = self._sampler.tally.combined()
            is_accurate = 0 < so_far.p_rare < 1 and so_far.error <= target_cov * so_far.p_rare
            is_accurate = is_accurate and self._sampler.is_rare(so_far)
            hides_little = so_far.p_error / 2 <= target_cov * so_far.p_rare
        # What the check could have missed is of no account beside a region that was not mapped.
        checked = None if objections else self._checked(estimate)
        if hides_little and not is_accurate:
            objections = [*objections, "The samples did not bring pf to the target cov."]
        return replace(
            estimate,
            converged=is_accurate and hides_little and not objections,
            warnings=(*estimate.warnings, *objections, *self._notes()),
            checked=checked,
        )

    def bound(self) -> Estimate:
        """When no run has failed, or all have."""
        runs = self._knowledge.pool.runs
        all_fail = bool((runs.z < 0).any())
        if self.reach <= 0:
            return Estimate(method=METHOD, steps=self._steps())

        p = float(ndtr(-self.reach))
        if all_fail:
            interval = (1 - p, 1.0)
            warning = f"Every run failed. Beta is below {-self.reach:.1f}, unless the structure "
            warning += "stands only in a region that is narrow or strongly curved."
        else:
            interval = (0.0, p)
            warning = f"No run failed. Beta is above {self.reach:.1f}, unless the structure "
            warning += "fails only in a region that is narrow or strongly curved."
        return Estimate(method=METHOD, interval=interval, steps=self._steps(), warnings=(warning,))

    def _notes(self) -> list[str]:
        pockets = self._knowledge.retries.pockets
        if not pockets:
            return []
        return [
            f"At {pockets} points the model kept giving errors, but worked close by on both sides. "
            "The mean of those two runs was used."
        ]

    def _best(self) -> Estimate:
        estimate = self._of_samples() or self._of_planes()
        return replace(self._with_design_points(estimate), steps=self._steps(estimate))

    def _of_samples(self) -> Estimate | None:
        sampler = self._sampler
        if not sampler.tally.rounds:
            return None
        so_far = sampler.tally.combined()
        if not so_far.error < _USEFUL_COV * so_far.p_rare:
            return None

        p = min(so_far.p_rare, 1.0)
        cov = so_far.error / p
        unknown = min(max(so_far.p_error, 0) / 2, p)
        low, high = lognormal_interval(p, cov, _QUANTILE)
        interval = (low - unknown, high * (1 + unknown / p))
        estimate = sampled(METHOD, p, sampler.safe_is_rare, cov, interval, unknown)
        collapse_share = None
        if self._knowledge.pool.runs.collapsed.any() and estimate.pf:
            collapse_share = float(np.clip(so_far.p_collapse / estimate.pf, 0, 1))
        return replace(
            estimate, collapse_share=collapse_share, warnings=unknown_warnings(unknown, p)
        )

    def _of_planes(self) -> Estimate:
        """To first order, with the modes taken as exclusive."""
        modes = self._failure_modes()
        if len(modes) <= 1 and not math.isnan(self._first.beta) and self._is_first(modes):
            return replace(self._first, converged=False, warnings=())
        if not modes:
            return Estimate(method=METHOD)

        sign = self._knowledge.outcomes[Kind.SIGN].sign
        by_kind = {Kind.SIGN: 0.0, Kind.COLLAPSE: 0.0}
        for kind, mode in modes:
            by_kind[kind] += mode.p if _nearest_plane(mode).distance > 0 else 1 - mode.p
        by_sign = min(by_kind[Kind.SIGN], 1)
        if sign < 0:
            by_sign = 1 - by_sign
        by_collapse = min(by_kind[Kind.COLLAPSE], 1)
        pf = by_sign + by_collapse - by_sign * by_collapse
        return Estimate(method=METHOD, beta=-float(ndtri(pf)), pf=pf)

    def _failure_modes(self) -> list[tuple[Kind, Mode]]:
        return self._relevant([pair for pair in self._modes() if pair[0] is not Kind.ERROR])

    def _modes(self) -> list[tuple[Kind, Mode]]:
        """Before any sample has been drawn, a design point is believed without a failed run."""
        if self._sampler.rounds:
            return self._knowledge.modes_seen()
        return self._knowledge.modes()

    def _relevant(self, modes: list[tuple[Kind, Mode]]) -> list[tuple[Kind, Mode]]:
        nearest = min((norm(mode.point) for _, mode in modes), default=0)
        return [pair for pair in modes if norm(pair[1].point) < nearest + _RELEVANT_BEYOND]

    def _is_first(self, modes: list[tuple[Kind, Mode]]) -> bool:
        """Whether the first method's design point is still the nearest."""
        first = self._first
        if first.u is None or not modes:
            return first.u is not None
        return first.converged and bool(norm(first.u) < norm(modes[0][1].point) + _SAME_DISTANCE)

    def _with_design_points(self, estimate: Estimate) -> Estimate:
        modes = self._failure_modes()
        if not modes:
            return estimate
        if self._is_first(modes):
            u = self._first.u
            alpha = self._first.alpha
        else:
            kind, nearest = modes[0]
            u = nearest.point
            normal = _nearest_plane(nearest).normal
            alpha = -self._knowledge.outcomes[kind].sign * normal
        assert u is not None
        further = [mode.point for _, mode in modes if norm(mode.point - u) > _SAME_DISTANCE]
        return replace(estimate, u=u, alpha=alpha, further=tuple(further))

    def _steps(self, estimate: Estimate | None = None) -> tuple[str, ...]:
        first = self._first
        name = label_of(first.method)
        name = name[0].upper() + name[1:]
        steps = [f"{name} did not converge."]
        if first.converged:
            steps = [f"{name} gave beta {first.beta:.3f}."]

        if not self._knowledge.is_one_sided:
            steps += self._further_findings()

        if estimate and estimate.method == METHOD and estimate.cov is not None:
            steps.append(f"{self._samples()} gave beta {estimate.beta:.3f}.")
        return tuple(steps)

    def _further_findings(self) -> list[str]:
        """A sentence for each kind of outcome that has modes beside the first method's."""
        first = self._first
        betas: defaultdict[Kind, list[str]] = defaultdict(list)
        for kind, mode in self._relevant(self._modes()):
            is_known = first.u is not None and norm(mode.point - first.u) <= _SAME_DISTANCE
            if not (first.converged and is_known):
                betas[kind].append(f"{_nearest_plane(mode).distance:.2f}")

        sentences = []
        for kind, own in betas.items():
            if len(own) > _MOST_LISTED:
                own[_MOST_LISTED:] = [f"{len(own) - _MOST_LISTED} more"]
            listed = " and ".join(filter(None, [", ".join(own[:-1]), own[-1]]))
            sentences.append(f"Further searches found that {kind.value} at beta {listed}.")
        return sentences

    def _samples(self) -> str:
        sampler = self._sampler
        if not sampler.forecasts:
            return f"{sampler.runs:,} importance samples"
        guide = "planes through the known ways to fail were"
        if any(forecast.response for forecast in sampler.forecasts.of.values()):
            guide = "a surrogate of the model's outputs was"
        return f"{sampler.runs:,} random runs, mostly where {guide} in doubt,"

    def _checked(self, estimate: Estimate) -> str | None:
        count = len(self._knowledge.checked)
        if not count or math.isnan(estimate.pf):
            return None
        p_rare = float(ndtr(-abs(estimate.beta)))
        missed = float(ndtr(-self.reach))
        size = f"{missed:.0e}"
        if missed < p_rare:
            size = f"{max(math.ceil(100 * missed / p_rare), 1)}% of pf"
            if estimate.pf > 0.5:
                size = size.replace("pf", "1 - pf")
        return (
            f"{count:,} runs all around, independent of the design point, looked for other ways to "
            f"fail. They meet {check.CERTAINTY:.0%} of those that are about flat and have a beta "
            f"below {self.reach:.1f}, so one that was missed is unlikely to be more than {size}."
        )


def _nearest_plane(mode: Mode) -> Plane:
    if mode.design_point is None and not mode.chance_between:
        return mode.plane
    return mode.found
