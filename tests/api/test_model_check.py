import pytest

from quaybeta_api.model_check import check_model
from tests.support.adapters import registered

MISSING = "A run gave no collapse_margin, or one that is no finite number."
NEGATIVE = "A run has a negative collapse_margin, but did not report a collapse."


@pytest.mark.parametrize(("margin", "warnings"), [("x['R']", []), ("None", [MISSING]), ("-x['R']", [NEGATIVE])])
def test_a_collapse_margin_that_is_missing_or_has_the_wrong_sign_gets_a_warning(tmp_path, margin, warnings):
    (tmp_path / "pile.py").write_text(f"def run(x): return {{'sag': x['R'], 'collapse_margin': {margin}}}")
    model = registered(tmp_path, {"type": "python", "function": "pile.py:run", "outputs": ["sag", "collapse_margin"]})
    assert check_model(model, {"R": 25}, {"R": 1}).warnings == warnings
