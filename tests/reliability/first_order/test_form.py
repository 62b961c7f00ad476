import math

import pytest
from scipy.stats import norm

from quaybeta.reliability.first_order.form import design_points, follow, nearer_failure
from quaybeta.reliability.first_order.search import DesignPointSearch
from quaybeta.reliability.first_order.search_result import SearchResult
from quaybeta.reliability.problem import NoValues
from quaybeta.spec.methods import Form
from tests.support.analysis import analyse, crashing, hidden, noisy, rounded
from tests.support.bench import COLLAPSE, ERROR, Bench, vector

CURVED = "3 - x1 + 0.1 * x2**2 - 0.6 * x2 + 0.9 - 0.3 * x3"
LINEAR = "7.5 - 2 * x1 - x2 + 2 * x3"
"""Its gradient has length 3, so beta is 2.5."""


def test_a_linear_limit_state_takes_two_rounds():
    found = hidden(LINEAR, 3, "form")
    assert (found.status, found.rounds, found.state.beta) == ("converged", 2, pytest.approx(2.5))
    assert list(found.state.alpha.values()) == pytest.approx([-2 / 3, -1 / 3, 2 / 3])


def test_a_curved_limit_state_agrees_with_openturns():
    import openturns as ot

    function = ot.SymbolicFunction(["x1", "x2", "x3"], [CURVED.replace("**", "^")])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(3))), ot.Less(), 0)
    solver = ot.Cobyla()
    solver.setStartingPoint([0, 0, 0])
    solver.setMaximumCallsNumber(10_000)
    theirs = ot.FORM(solver, event)
    theirs.run()
    ours = hidden(CURVED, 3, "form").state
    assert ours.converged
    assert ours.beta == pytest.approx(theirs.getResult().getHasoferReliabilityIndex(), abs=1e-3)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_unit_of_z_and_variables_that_it_ignores_change_nothing(scale):
    assert hidden(f"{scale} * ({CURVED})", 6, "form").state.beta == pytest.approx(hidden(CURVED, 3, "form").state.beta)


@pytest.mark.parametrize(
    ("formula", "beta"),
    [
        ("-2 - x1", -2),
        ("x1 + x2", 0),
        ("20 - x1", 20),
        ("3 - x1 * x2", math.sqrt(6)),  # no gradient at the origin
        ("max(2 - x1, 3 - x2)", math.sqrt(13)),  # a corner
        ("3 - x1 + 2 * x2**2", 3),  # plain Hasofer-Lind steps swing ever wider
        ("exp(3 - x1) - 1", 3),
    ],
)
def test_awkward_limit_states(formula, beta):
    found = hidden(formula, 2, "form")
    assert (found.status, found.state.beta) == ("converged", pytest.approx(beta, abs=0.005))


def test_alpha_keeps_its_sign_when_the_means_fail():
    assert hidden("x1 - 2", 1, "form").state.alpha == pytest.approx({"x1": 1})


@pytest.mark.parametrize("spoil", [noisy(0.0075), noisy(0.075), crashing(0.1), rounded(2)], ids="abcd")
def test_noise_crashes_and_few_digits_need_no_tuning(spoil):
    found = hidden(LINEAR, 3, "form", spoil=spoil)
    assert (found.status, found.state.beta) == ("converged", pytest.approx(2.5, abs=0.05))


@pytest.mark.parametrize("formula", ["1 + x1**2 + x2**2", "-1 - x1**2", "1 + 0 * x1", "exp(x1)"])
def test_without_a_design_point_form_does_not_converge(formula):
    found = hidden(formula, 2, "form")
    assert (found.status, found.state.converged) == ("unconverged", False)
    assert found.state.warnings


def test_form_backs_off_from_collapse_beyond_the_design_point():
    found = hidden("9 - exp(x1)", 2, "form", spoil=lambda x, z: {"collapsed": x["x1"] > 2.4, "z": z})
    assert (found.status, found.state.beta) == ("converged", pytest.approx(math.log(9), abs=0.005))


def test_collapse_before_the_design_point_is_never_called_converged():
    found = hidden("5 - x1", 2, "form", spoil=lambda x, z: {"collapsed": x["x1"] > 3, "z": z})
    assert found.status == "unconverged"
    assert "collapses" in found.state.warnings[0]


def analysed(z, dimension, start=None, is_formula=False, **settings):
    """The bench, with the estimate of FORM on it as `found`."""
    bench = Bench(z, dimension, start_point=start, model_dimension=0 if is_formula else dimension)
    bench.points_found = bench.run(design_points(bench.problem, Form(**settings)))
    bench.found = bench.points_found.estimate()
    return bench


@pytest.mark.parametrize("beta", [2.5, -2.5, 0.3, -0.3])
def test_beta_alpha_and_pf_of_a_plane(beta):
    found = analysed(lambda x, y: 5 * beta + 3 * x - 4 * y, 2).found
    assert found.converged
    assert found.warnings == ()
    assert found.beta == pytest.approx(beta)
    assert found.pf == pytest.approx(norm.sf(beta))
    assert found.alpha == pytest.approx([0.6, -0.8])
    assert found.u == pytest.approx([-0.6 * beta, 0.8 * beta])


def test_each_iteration_is_reported():
    reports = analysed(lambda x: 2 * (x - 3), 1).reports
    assert [report.beta for report in reports] == pytest.approx([-3, -3])
    assert not any(report.converged for report in reports)


def test_a_corner_and_points_without_a_value_get_a_warning():
    assert "corner" in analysed(lambda x, y: max(2 - x, 3 - y), 2).found.warnings[0]
    found = analysed(lambda x: ERROR if 0.05 < x < 0.15 else 3 - x, 1).found
    assert found.warnings == ("FORM stepped around 1 points that had no value.",)


@pytest.mark.parametrize(
    ("other", "warnings"),
    [(3.8, ("This is the nearest of 2 design points; together they give beta 2.98.",)), (4.2, ())],
)
def test_a_second_design_point_gets_a_warning_if_it_lowers_beta_by_a_hundredth(other, warnings):
    # With Phi(-3.8) beside Phi(-3), beta is 2.984. With Phi(-4.2) it is 2.997.
    found = analysed(lambda x: min(3 - x, other + x), 1, design_points=2).found
    assert found.further[0] == pytest.approx([-other])
    assert found.warnings == warnings


def test_a_collapse_at_the_medians_gives_no_beta():
    found = analysed(lambda x: COLLAPSE, 1).found
    assert not found.converged
    assert math.isnan(found.beta)
    assert "collapses at the medians" in found.warnings[0]


def test_a_limit_state_without_values_is_a_fault():
    with pytest.raises(NoValues):
        analysed(lambda x: ERROR, 1)


def test_a_start_that_leads_nowhere_is_followed_by_one_from_the_origin():
    found = analysed(lambda x: 3 - x if x > -5 else 100 + x, 1, start=vector(-6)).found
    assert found.converged
    assert found.beta == pytest.approx(3)


def test_a_failed_run_that_no_search_can_explain_is_the_unconverged_result():
    bench = analysed(lambda x: -1 if x == 0.1 else 3 - x, 1, start=vector(0.1), is_formula=True, design_points=1)
    assert not bench.found.converged
    assert "changes sign nearer" in bench.found.warnings[0]
    assert bench.found.beta == pytest.approx(0.1)
    assert bench.found.alpha == pytest.approx([-1])


def test_no_search_starts_from_a_collapsed_run():
    def z(x):
        return COLLAPSE if 2.8 < x < 3.2 else 3 - x + 0.08 * x**2

    bench = analysed(z, 1)
    assert bench.found.collapse_share == 1
    assert bench.points[-1] == pytest.approx([5], abs=0.05)


@pytest.mark.parametrize(
    ("x", "z", "disproves"), [(2.94, -0.41, True), (2.96, -0.41, False), (2.94, -0.39, False), (0, -1, False)]
)
def test_only_a_run_that_clearly_fails_and_is_clearly_nearer_disproves_a_design_point(x, z, disproves):
    bench = Bench(lambda x: z, 1, noise=0.1)
    bench.see([x])
    assert (nearer_failure(bench.evaluator, SearchResult(vector(3))) is not None) == disproves


def followed(z, start, noise=0.0, neighbour=lambda x: 2 * (3 - x)):
    points = analysed(neighbour, 1).points_found
    points.evaluator.noise = noise
    bench = Bench(z, 1, start_point=None if start is None else vector(start))
    bench.found = bench.run(follow(bench.problem, Form(), points)).estimate()
    bench.began_anew = bool((bench.points == 0).any())
    return bench


def test_a_neighbours_design_point_is_followed_with_one_gradient():
    bench = followed(lambda x: 2 * (3.4 - x), start=3)
    assert bench.found.converged
    assert bench.found.beta == pytest.approx(3.4)
    assert bench.points[:, 0] == pytest.approx([3, 3.4, 3.41])


@pytest.mark.parametrize(
    ("root", "noise", "moves"),
    [
        (3.009, 0, False),
        (3.011, 0, True),
        (3.0109, 0.002, False),
        (3.0111, 0.002, True),
        (4.49, 0, True),
        (4.51, 0, False),
    ],
)
def test_the_start_is_moved_along_its_ray_unless_the_surface_is_very_near_or_far(root, noise, moves):
    bench = followed(lambda x: 2 * (root - x), start=3, noise=noise)
    assert (bench.points[1, 0] == pytest.approx(root, abs=1e-9)) == moves


@pytest.mark.parametrize("start", [None, 0.9, -3])
def test_without_a_good_start_the_search_begins_anew(start):
    assert followed(lambda x: 2 * (3.4 - x), start).began_anew


def test_an_unconverged_neighbour_is_not_followed():
    bench = followed(lambda x: 2 * (3.4 - x), start=3, neighbour=lambda x: COLLAPSE if x > 2 else 5 - x)
    assert bench.began_anew


def test_a_followed_search_that_fails_begins_anew():
    assert followed(lambda x: 100 - x, start=3).began_anew


@pytest.mark.parametrize("beta", [35.9, 35.999999, 36, 36.000001, 36.1])
def test_a_design_point_at_the_edge_of_the_range_is_found_or_called_too_far(beta):
    found = hidden(f"{beta} - x1", 1, {"type": "form", "design_points": 2}).state
    if beta < 36 or found.converged:
        assert (found.converged, found.beta) == (True, pytest.approx(beta))
    else:
        assert "within 36 standard deviations" in found.warnings[0]


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_a_z_that_dies_away_without_a_root_nearby_is_not_converged(method):
    # Its root is at beta 1, but its tangent at the origin reaches 0 within 1 / 24.
    found = hidden("x - 1.2745e-9", {"x": {"distribution": "LogUniform", "parameters": [-30, 30]}}, method)
    assert found.status == "unconverged"
    assert "without passing it" in found.state.warnings[0]


def test_a_further_search_that_starts_on_a_z_that_has_died_away_finds_no_design_point():
    # scipy.stats.gamma(0.2) has this quantile at beta 7.
    variables = {"x": {"distribution": "Gamma", "parameters": [0.2, 1]}}
    assert hidden("x - 2.24e-60", variables, {"type": "form", "design_points": 6}).status == "unconverged"


def test_a_root_just_beside_the_origin_is_converged():
    found = hidden("0.01 + x1", 1, "form")
    assert (found.status, found.state.beta) == ("converged", pytest.approx(0.01, abs=1e-6))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("limit", [60, 69])
def test_a_failed_run_far_away_does_not_vouch_for_a_root(limit, sign):
    # The logarithm of x is uniform, so this threshold is its quantile at beta 1.
    threshold = math.exp(sign * limit * (2 * norm.cdf(1) - 1))
    job = {
        "variables": {"x": {"distribution": "LogUniform", "parameters": [-limit, limit]}},
        "limit_states": {"z": f"{sign} * ({threshold!r} - x)"},
        "method": "form",
    }
    found = analyse(job).state
    assert not found.converged or found.beta == pytest.approx(1, abs=0.02)


def test_a_steep_z_that_has_failed_is_no_root_although_its_tangent_reaches_zero_close_by():
    # The root is at 1. The tangent at 2 reaches 0 within 1 / 60.
    bench = Bench(lambda x: 1 - math.exp(60 * (x - 1)), 1)
    found = bench.run(DesignPointSearch(bench.evaluator, 0.02).run(bench.linearise(2), 40))
    assert "without passing it" in found.why_unconverged


def test_one_lone_failed_run_is_not_measured_as_noise_and_then_ignored():
    bench = analysed(lambda x: -1 if x == 0.1 else 3 - x, 1, start=vector(0.1))
    assert bench.points_found.evaluator.noise < 1e-9
    assert not bench.found.converged
    assert "changes sign nearer" in bench.found.warnings[0]


def test_a_plane_that_makes_no_corner_does_not_hold_the_search_back():
    variables = {f"x{i}": {"distribution": "lognormal", "mean": 10 + i, "std": 1 + i / 4} for i in range(6)}
    chain = [[f"x{i}", f"x{i + 1}", 0.3] for i in range(5)]
    found = hidden("x0 * x1 / 4 + x2 + x3 - 0.08 * x4 * x5 - 17", variables, "form", correlations=chain)
    assert found.status == "converged"
    assert found.runs < 8 * (len(variables) + 1)
