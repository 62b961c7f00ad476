import json
import signal

import pytest
import yaml

from quaybeta.spec.result import JobResult
from quaybeta.store import jobs, runs
from quaybeta.store.database import open_database
from tests.support.deployment import EXAMPLES
from tests.support.models import BETA, MarginModel, answer, point
from tests.support.servers import eventually

DIRECTIONAL = {"type": "directional", "target_cov": 0.3}


def run(laptop, *arguments, code=0):
    done = laptop.command("run", *arguments, "--json")
    assert done.returncode == code, done.stderr
    return JobResult(**json.loads(done.stdout, parse_constant=pytest.fail))


def example(laptop, name, **changes):
    from quaybeta.spec.reader import read_file

    path = laptop.folder / name
    path.write_text(yaml.safe_dump(read_file(EXAMPLES / name).data | changes, sort_keys=False))
    return path


def test_the_anchored_quay_gives_the_published_beta_and_alphas(laptop):
    # Laghmouchi (2021), run A1
    state = run(laptop, EXAMPLES / "anchored-quay.yaml").limit_states["wall_yield"]
    assert state.beta == pytest.approx(4.53, abs=0.05)
    published = {
        "c_clay": 0.188,
        "phi_clay": 0.826,
        "phi_sand": -0.012,
        "water_behind": -0.155,
        "water_front": 0.417,
        "surcharge": -0.253,
        "delta_clay": 0.146,
        "delta_sand": 0,
    }
    assert state.alpha == pytest.approx(published, abs=0.03)


def test_directional_sampling_confirms_the_anchored_quay(laptop):
    job = run(laptop, example(laptop, "anchored-quay.yaml", method={"type": "directional"}))
    assert job.limit_states["wall_yield"].beta == pytest.approx(4.52, abs=0.1)


def test_the_correlated_quay_gives_the_published_beta_and_its_model_factor_is_free(laptop):
    # Laghmouchi (2021), run A4
    job = run(laptop, EXAMPLES / "anchored-quay-correlated.yaml")
    state = job.limit_states["wall_yield"]
    assert state.beta == pytest.approx(2.83, abs=0.05)
    with open_database(None, laptop.folder / ".quaybeta").connect() as db:
        stored = runs.page(db, job.id, limit=1000).runs
    assert len({point(r.inputs) for r in stored}) == job.model_runs < state.evaluations
    assert len(stored[0].inputs) == len(state.alpha) - 1


@pytest.mark.parametrize("name", ["beam.yaml", "own-model/beam.yaml"])
def test_the_beam_gives_the_exact_beta(laptop, name):
    # Schweckendiek (2006), recomputed
    (state,) = run(laptop, EXAMPLES / name).limit_states.values()
    assert state.beta == pytest.approx(3.690, abs=1e-3)


def test_the_summary_is_readable_and_progress_goes_to_stderr(laptop):
    done = laptop.command("run", MarginModel(laptop.folder).job_file())
    assert "z: beta 3.000, pf 0.00135" in done.stdout
    assert "+0.800" in done.stdout
    assert "model runs in" in done.stdout
    assert "converged" in done.stderr


def test_a_variable_that_only_a_formula_reads_and_a_second_limit_state_cost_no_runs(laptop):
    model = MarginModel(laptop.folder)
    plain = run(laptop, model.job_file(), "--data", "a")
    job = yaml.safe_load(model.job_file().read_text())
    changes = {
        "variables": {"theta": {"distribution": "lognormal", "mean": 1, "std": 0.1}} | job["variables"],
        "model": model.entry | {"inputs": {"R": "R", "S": "S"}},
        "limit_states": {"z": "margin + 0 * theta", "twice": "2 * margin"},
    }
    assert run(laptop, model.job_file(**changes), "--data", "b").model_runs == plain.model_runs


@pytest.mark.parametrize("budget", [{}, {"max_runs": 150}])
def test_the_answer_does_not_depend_on_the_slots_or_the_order_of_arrival(laptop, budget):
    model = MarginModel(laptop.folder, "time.sleep(os.urandom(1)[0] / 30_000)")
    path = model.job_file(
        method={"type": "directional"}, budget=budget, limit_states={"a": "margin", "b": "margin - 2"}
    )
    one, five = (run(laptop, path, "--slots", n, "--data", n, code=3 if budget else 0) for n in (1, 5))
    assert answer(one) == answer(five)
    assert one.model_runs <= budget.get("max_runs", 1e6)


@pytest.mark.parametrize("interruption", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_resumes_without_repeating_a_stored_run(laptop, interruption):
    model = MarginModel(
        laptop.folder, "time.sleep(0.01)\nif len(open(HERE / 'started.log').readlines()) > 40: hold_while('hold')"
    )
    path = model.job_file(method=DIRECTIONAL)
    (laptop.folder / "hold").touch()
    process = laptop.start("run", path, "--slots", 2)
    eventually(lambda: len(model.started()) > 40)
    process.send_signal(interruption)
    process.wait()
    eventually(lambda: not laptop.processes())
    with open_database(None, laptop.folder / ".quaybeta").connect() as db:
        (first,) = jobs.page(db, jobs.DEFAULT_TEAM, limit=5).jobs
        stored = [point(r.inputs) for r in runs.page(db, first.id, limit=1000).runs]
    (laptop.folder / "hold").unlink()
    resumed = run(laptop, path)
    assert len(stored) > 10
    assert resumed.id == first.id
    assert all(model.started().count(inputs) == 1 for inputs in stored)
    assert answer(resumed) == answer(run(laptop, path, "--data", "undisturbed"))


def test_a_crash_that_passes_does_not_change_the_answer(laptop):
    model = MarginModel(laptop.folder, "if x['R'] < 20 and once('crashed'): os._exit(1)")
    job = run(laptop, model.job_file())
    assert (laptop.folder / "crashed").exists()
    assert (job.error_runs, job.limit_states["z"].beta) == (0, pytest.approx(BETA, abs=1e-3))


def test_a_named_model_comes_from_a_models_file(laptop):
    model = MarginModel(laptop.folder / "elsewhere")
    path = model.job_file(model={"name": "margin"})
    assert run(laptop, path, "--models", model.file).status == "converged"
    refused = laptop.command("run", path)
    assert refused.returncode == 2
    assert "model.name" in refused.stderr


@pytest.mark.parametrize(
    ("body", "changes", "code", "message"),
    [
        ("raise OSError('no licence')", {}, 1, "no licence"),
        ("", {"limit_states": {"z": "margn"}}, 2, "did you mean 'margin'"),
        ("", {"methd": "form"}, 2, "did you mean 'method'"),
        ("", {"budget": {"max_runs": 3}}, 3, "budget"),
    ],
)
def test_exit_codes(laptop, body, changes, code, message):
    done = laptop.command("run", MarginModel(laptop.folder, body).job_file(**changes))
    assert done.returncode == code
    assert message in done.stdout + done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("interrupted", ["first", "second"])
def test_ctrl_c_in_one_of_two_runs_of_a_job_leaves_the_other_alone(laptop, interrupted):
    model = MarginModel(laptop.folder, "hold_while('hold')")
    path = model.job_file()
    (laptop.folder / "hold").touch()
    commands = {"first": laptop.start("run", path)}
    eventually(model.started)
    commands["second"] = laptop.start("run", path)
    eventually(lambda: "running" in commands["second"].log.read_text())
    commands[interrupted].send_signal(signal.SIGINT)
    assert commands.pop(interrupted).wait(60) == 130
    (laptop.folder / "hold").unlink()
    (other,) = commands.values()
    assert other.wait(60) == 0
    assert "beta 3.000" in other.log.read_text()
