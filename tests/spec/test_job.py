import pytest

from quaybeta.spec.errors import InvalidInput
from quaybeta.spec.job import parse_job
from quaybeta.spec.reader import read_document
from tests.support.analysis import STANDARD
from tests.support.deployment import EXAMPLES

PLAIN = {"variables": dict.fromkeys(["load", "b", "c", "d"], STANDARD), "limit_states": {"z": "3 - load"}}
QUAY = (EXAMPLES / "anchored-quay.yaml").read_text()


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.name)
def test_a_job_survives_being_stored(path):
    job = parse_job(read_document(path.read_bytes()))
    assert parse_job(job.dump()).model_dump() == job.model_dump()


def test_derived_values_may_stand_in_any_order():
    job = parse_job(PLAIN | {"constants": {"k": 2}, "derived": {"twice": "k * once", "once": "load + 1"}})
    assert job.values({"load": 4.0})["twice"] == 10


def test_a_micro_sign_is_found_by_the_formula_that_spells_it():
    assert parse_job({"variables": {"µ": STANDARD}, "limit_states": {"z": "3 - µ"}}).outputs_read("z") == set()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"limit_states": {"z": "3 - laod"}}, "limit_states.z: 'laod' is an unknown name; did you mean 'load'"),
        ({"limit_states": {"z": "3"}}, "depends on no random variable"),
        ({"derived": {"e": "f", "f": "e"}}, "depends on itself"),
        ({"constants": {"load": 1}}, "constants.load: this name is also used in variables"),
        ({"constants": {"yield": 1}}, "try 'yield_'"),
        ({"correlations": [["load", "bb", 0.5]]}, r"correlations\[0\]: 'bb' is no variable; did you mean 'b'"),
        ({"correlations": [["load", "b", 1.5]]}, r"correlations\[0\]\[2\]: must be less than or equal to 1"),
        ({"correlations": [["load", "b", 0.5], ["b", "load", 0.5]]}, "given twice"),
        ({"correlations": [["load", "d", 0.01], ["b", "c", 0.9], ["c", "d", 0.9]]}, "among d, b, c are impossible"),
        ({"method": "directionl"}, "method.type: unknown type 'directionl'; did you mean 'directional'"),
        ({"method": {"type": "form", "target_cov": 0.1}}, "method.target_cov: unknown field"),
        ({"model": {"name": "m", "inputs": {"x": "laod"}}}, "model.inputs.x: unknown name 'laod'"),
        ({"model": {"type": "python", "function": "beam.py"}}, "model.function: must look like"),
        ({"variables": {f"x{i}": STANDARD for i in range(501)}}, "variables: a job may have at most 500"),
        ({"seed": True}, "seed: must be a number"),
    ],
)
def test_a_job_that_does_not_hang_together_is_refused_by_field(change, message):
    with pytest.raises(InvalidInput, match=message):
        parse_job(PLAIN | change).require_runnable()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("top: -12.33", "top: 2", r"model.layers\[1\].top \(line 28\): .*from the top down"),
        ("toe: -15.1", "toe: 15.1", "model.toe .*levels point up"),
        ("level: -1.5", "level: -20", "model.supports.anchor.level .*not on the wall"),
        ("k: 1000}", "k: -1}", r"model.layers\[0\].k .*must be above 0"),
        ("delta: delta_clay", "delta: 30", "must not be larger than phi"),
        ("phi: phi_clay", "phi: phi_cly", "did you mean 'phi_clay'"),
        ("install: [anchor]", "install: [ancor]", "did you mean 'anchor'"),
        ("install: [anchor]", "", "never used"),
        ("stiffness: 5.0e9", "EA: 5.0e9", "give either stiffness, or EA and length"),
        ("fy - max_moment", "fy - max_momnt", "did you mean 'max_moment'"),
        ("solver: springs", "solver: spring", "did you mean 'springs'"),
    ],
)
def test_a_wall_that_cannot_be_built_is_refused_by_field(old, new, message):
    with pytest.raises(InvalidInput, match=message):
        parse_job(read_document(QUAY.replace(old, new)))
