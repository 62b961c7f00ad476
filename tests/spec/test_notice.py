import pytest

import quaybeta
from quaybeta.spec import notice
from tests.support.analysis import STANDARD

JOB = {"variables": {"x": STANDARD}, "constants": {"q": 1}, "limit_states": {"z": "3 - q * x"}, "method": "form"}


@pytest.mark.parametrize(
    ("question", "caveat"),
    [({"study": {"constant": "q", "values": [1, 2]}}, "its study"), ({"years": {"last": 5}}, "the first year")],
)
def test_the_beta_of_a_study_or_of_years_is_not_given_as_the_lowest_of_all(question, caveat):
    text = notice.of_ending(quaybeta.run(JOB | question)).text
    assert "beta is 3.00" in text
    assert caveat in text
    assert caveat not in notice.of_ending(quaybeta.run(JOB)).text
