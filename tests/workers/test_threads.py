import pytest

from quaybeta.spec.errors import InvalidInput
from tests.support.adapters import outcomes, program, registered

LIBRARIES = ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")
SEEN = f"{{name: int(os.environ[name + '_NUM_THREADS']) for name in {LIBRARIES}}}"
SERVER = {"type": "umbridge", "url": "http://127.0.0.1:4242", "inputs": ["a"], "outputs": ["b"]}


@pytest.fixture
def function(tmp_path):
    source = (
        "import numpy, threadpoolctl\ndef run(x): return {'blas': threadpoolctl.threadpool_info()[0]['num_threads']}"
    )
    source += "\nimport os\ndef asked(x): return {'python': int(os.environ['OPENBLAS_NUM_THREADS'])}"
    (tmp_path / "model.py").write_text(source)
    return {"type": "python", "function": "model.py:run"}


@pytest.fixture
def solver(tmp_path):
    return program(tmp_path, f"write('output.json', json.dumps({SEEN}))")


def test_numpy_has_one_thread_whatever_the_worker_was_started_with(tmp_path, function, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    assert outcomes(tmp_path, function, {})[0].outputs == {"blas": 1}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, [1, 1, 1, 1, 1]),
        ({"threads": 3, "environment": {"MKL_NUM_THREADS": 5}}, [3, 3, 5, 3, 3]),
        ({"environment": {"OMP_NUM_THREADS": 4}}, [4, 4, 4, 4, 4]),
    ],
)
def test_a_program_gets_what_its_entry_says(tmp_path, solver, fields, expected):
    assert list(outcomes(tmp_path, solver | fields, {})[0].outputs.values()) == expected


def test_a_step_has_its_own_threads_or_else_its_chains(tmp_path, function, solver):
    steps = [{"model": function | {"function": "model.py:asked", "threads": 2}}, {"model": solver}]
    (found,) = outcomes(tmp_path, {"type": "chain", "steps": steps, "threads": 3}, {})
    assert (found.outputs["python"], found.outputs["OMP"]) == (2, 3)


@pytest.mark.parametrize("entry", [SERVER, {"type": "chain", "steps": [{"model": SERVER}] * 2}])
def test_the_threads_of_a_server_cannot_be_set(tmp_path, entry):
    with pytest.raises(InvalidInput, match=r"models\.model\.threads"):
        registered(tmp_path, entry | {"threads": 2})
