"""The checks that keep FORM from calling a wrong beta converged."""

from pytest import approx

from tests.support.analysis import hidden

BENDING = "3 - x1 + 0.08 * x1**2"
"""Its first root is 5, but its tangent at the origin sends the first step of a search to 3."""


def test_form_searches_again_from_a_failed_run_nearer_than_its_design_point():
    # The second branch fails from 2.9 to 3.5, and is too steep to be felt from outside.
    found = hidden(f"min({BENDING}, 50 * (abs(x1 - 3.2) - 0.3))", 1, "form")
    assert found.status == "converged"
    assert found.state.beta == approx(2.9, abs=0.005)


def test_a_collapsed_run_nearer_than_the_design_point_disproves_it():
    def collapsing(x, z):
        return {"collapsed": 2.8 < x["x1"] < 3.2, "z": z}

    found = hidden(BENDING, 1, "form", spoil=collapsing)
    assert found.status == "unconverged"
    assert 2.8 < found.state.beta < 3.2
    assert "collapses" in found.state.warnings[0]
