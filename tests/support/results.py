"""Limit states in each standing that a job can leave them in.

From a table of the normal distribution: Phi(-2) = 0.02275, Phi(-2.5) = 0.00621, Phi(-3) = 0.00135, Phi(-4) = 3.17e-5.
Each probability below lies just beside one of those, so that rounding outward gives the round beta.
"""

from datetime import UTC, datetime

from quaybeta.spec.result import JobResult, LimitStateResult, PartialFactor, StudyPoint, Year

CHECKED = "112 runs spread all around showed no other way to fail."
_FACTOR = PartialFactor(characteristic=1, design_value=1.2, on="value", factor=1.2, offset=0.2)
_POINT = {"alpha": {"x": -1}, "design_point": {"x": 4}}

FINAL = LimitStateResult(
    converged=True,
    beta=4,
    pf=3.17e-5,
    method="auto",
    meets_target=True,
    steps=["FORM came first.", CHECKED],
    checked=CHECKED,
    **_POINT,
)
OPEN = LimitStateResult(beta=4.25, pf=1.07e-5, method="form", steps=["FORM came first."], **_POINT)
WITH_ANSWERS = LimitStateResult(
    **dict(OPEN)
    | {
        "prior_beta": 3.5,
        "partial_factors": {"x": _FACTOR},
        "study": [StudyPoint(value=1, beta=4.25, converged=True)],
        "value_at_target": 1.5,
        "years": [Year(year=1, beta=3, beta_conditional=3, beta_lifetime=3, alpha={"x": -1})],
        "year_below_target": 1,
    }
)
NONE_FAILED = LimitStateResult(method="monte_carlo", pf_interval=(0, 0.0227))
ALL_FAILED = LimitStateResult(method="monte_carlo", pf_interval=(0.99866, 1))
WITH_ERRORS = LimitStateResult(beta=2.7, pf=0.0035, method="auto", pf_bounds=(0.00136, 0.0062))


def job_with(status, **limit_states):
    moment = datetime(2031, 3, 4, tzinfo=UTC)
    unknown = ("waiting_for", "start_after", "started_at", "software", "model_version")
    counts = ("priority", "elapsed", "model_runs", "reused_runs", "error_runs", "collapsed_runs", "last_event")
    return JobResult(
        id="0123456789ab",
        name="Quay",
        team="harbour",
        status=status,
        local=False,
        created_at=moment,
        finished_at=moment,
        workers={},
        target_beta=3.8,
        limit_states=limit_states,
        **dict.fromkeys(unknown),
        **dict.fromkeys(counts, 0),
    )
