"""The cases of the methods that train a surrogate: auto, active learning and DARS."""

from benchmarks.unchanged import models
from benchmarks.unchanged.jobs import JobCase, budget, on_formula, on_model
from benchmarks.unchanged.models import ALL, COLLAPSE_IS_SAFE, CURVED, MANY, Model

_QUICK = {"target_cov": 0.3, "max_points": 50}
_MODELS = {
    "auto": (
        "plane",
        "saddle",
        "hidden mode",
        "noisy",
        "never fails",
        "fails at the medians",
        "crashes now and then",
        "always crashes",
        "collapses before failure",
    ),
    "active_learning": (
        "curved",
        "one variable",
        "rounded",
        "only collapses",
        "constant",
        "always crashes",
    ),
    "dars": ("curved", "two design points", "collapses elsewhere", "crashes before failure"),
}


def cases():
    for kind, names in _MODELS.items():
        for name in names:
            yield f"{kind}, {name}", on_model(ALL[name], kind, **_QUICK)
        yield f"{kind}, budget", on_model(CURVED, kind, budget(22), **_QUICK)
        yield f"{kind}, formula", on_formula("3 - u0 + 0.1 * u1**2", 2, kind, **_QUICK)
    yield "auto, defaults", on_model(CURVED, "auto")
    yield "auto, many variables", on_model(MANY, "auto", **_QUICK)
    yield "auto, started", on_model(CURVED, "auto", start={"point": {"u0": 2}}, batch=4, **_QUICK)
    yield (
        "auto, safe collapse",
        on_model(ALL["collapses elsewhere"], "auto", COLLAPSE_IS_SAFE, **_QUICK),
    )
    yield (
        "auto, systems",
        JobCase(models.system_job({"type": "auto", **_QUICK}), models.three_modes),
    )
    yield "dars, narrow margin", on_model(CURVED, "dars", {"seed": 3}, margin=0.5, **_QUICK)
    for name in (
        "corner",
        "flat start",
        "step",
        "island",
        "remote",
        "very noisy",
        "crashes before failure",
    ):
        yield f"auto, {name}", on_model(ALL[name], "auto", **_QUICK)
    for name in ("four branches", "never fails", "fails at the medians", "crashes often"):
        yield f"active_learning, {name}", on_model(ALL[name], "active_learning", **_QUICK)
    for name in ("noisy", "fails at the medians", "never fails"):
        yield f"dars, {name}", on_model(ALL[name], "dars", **_QUICK)
    for kind in ("active_learning", "dars"):
        yield f"{kind}, defaults", on_model(CURVED, kind)
    yield (
        "active_learning, fine target",
        on_model(CURVED, "active_learning", target_cov=0.002, max_points=30),
    )
    for runs in (14, 30, 60, 80):
        yield f"auto, {runs} runs", on_model(ALL["plane"], "auto", budget(runs))
    wide = Model(70, lambda *u: 2 - sum(u[:4]) / 2)
    yield "auto, seventy variables", on_model(wide, "auto", budget(1500), target_cov=0.5)
