"""A method without a check of its own says how far it looked for other ways to fail."""

import pytest

from tests.support.analysis import STANDARD, analyse, hidden

FORMULAS = {"variables": {"x": STANDARD, "y": STANDARD}, "limit_states": {"a": "3 - x", "b": "3 - y"}}


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("form", "no other way to fail was looked for"),
        ("sorm", "no other way to fail was looked for"),
        ({"type": "form", "design_points": 2}, "in only a few directions"),
        ("point_estimate", "mean and spread of Z alone"),
        ("importance", "lies elsewhere can have been missed"),
        ({"type": "importance", "sampling": "increased_variance", "target_cov": 0.3}, "spread all around"),
    ],
)
def test_a_converged_result_on_a_model_says_how_far_it_looked(method, words):
    state = hidden("2 - x1 - 0.5 * x2", 2, method).state
    assert state.converged
    assert words in state.checked
    assert state.steps[-1] == state.checked


def test_form_looks_further_on_a_plain_formula_unless_it_is_told_not_to():
    assert "in only a few directions" in analyse(FORMULAS | {"method": "form"}).state.checked
    one = {"type": "form", "design_points": 1}
    assert "no other way to fail was looked for" in analyse(FORMULAS | {"method": one}).state.checked


def test_combined_planes_say_that_the_system_itself_was_not_searched():
    found = analyse(FORMULAS | {"method": "form", "systems": {"either": {"series": ["a", "b"]}}})
    assert "in the system as a whole" in found.limit_states["either"].checked


def test_a_search_that_did_not_converge_claims_nothing():
    state = hidden("1 + x1**2", 1, "form").state
    assert (state.converged, state.checked) == (False, None)
