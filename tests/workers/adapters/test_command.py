import io
import json
import zipfile
from pathlib import Path

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quaybeta.running import RunFailed
from quaybeta.spec.errors import InvalidInput
from quaybeta_workers.adapters.templates import Template
from tests.support.adapters import outcomes, program, registered
from tests.support.deployment import EXAMPLES
from tests.support.models import margin_job
from tests.support.servers import eventually

MARGIN = "write('output.json', json.dumps({'margin': x['R'] - x['S']}))"


@pytest.mark.calculix
def test_calculix_gives_the_beta_of_the_beam_on_the_farm(farm):
    farm.up("--models", EXAMPLES / "calculix/models.yaml")
    result = farm.client.wait(farm.client.submit(EXAMPLES / "calculix/beam.yaml").id)
    assert (result.status, result.limit_states["deflection"].beta) == ("converged", pytest.approx(3.69, abs=0.05))


def test_each_run_has_a_fresh_folder_that_is_gone_afterwards(tmp_path):
    script = f"""
        assert sorted(os.listdir()) == ['input.json', 'quaybeta.log']
        open({str(tmp_path / "folders")!r}, 'a').write(os.getcwd() + '\\n')
        {MARGIN}"""
    first, second = outcomes(tmp_path, program(tmp_path, script), {"R": 3, "S": 1}, {"R": 5, "S": 1})
    assert (first.outputs, second.outputs) == ({"margin": 2}, {"margin": 4})
    folders = set((tmp_path / "folders").read_text().splitlines())
    assert (len(folders), any(Path(folder).parent.exists() for folder in folders)) == (2, False)


def test_templates_go_in_and_outputs_come_from_json_csv_and_fortran_text(tmp_path):
    (tmp_path / "deck.txt").write_bytes(b"caf\xe9 {{E:11.4D}}|{{ n:3d }}|{{E}}|{{mode}}\r\n")
    script = r"""
        assert open('in/deck.dat', 'rb').read() == b'caf\xe9  1.2500D+03|  7|1250.0|fast\r\n'
        write('r.json', '{"wall": {"moments": [1, -9, 4]}}')
        write('r.csv', 'Results\n\nLevel;M\n0;1,5\n\n-1;-2,5\n')
        write('r.txt', 'SAG = 1.0D+03\nSAG = -0.25-101\n')
        print('safety 1.25')"""
    outputs = {
        "moment": {"file": "r.json", "key": "wall.moments", "take": "max_abs"},
        "second": {"file": "r.json", "key": "wall.moments[1]"},
        "least": {"file": "r.csv", "column": "m", "take": "min"},
        "first_sag": {"file": "r.txt", "pattern": r"SAG = (\S+)", "take": "first"},
        "last_sag": {"file": "r.txt", "pattern": r"SAG = (\S+)"},
        "safety": {"pattern": r"^safety (\S+)"},
    }
    entry = program(tmp_path, script, templates={"in/deck.dat": "deck.txt"}, settings={"mode": "fast"}, outputs=outputs)
    (found,) = outcomes(tmp_path, entry, {"E": 1250, "n": 7})
    assert list(found.outputs.values()) == [9, -9, -2.5, 1000, -0.25e-101, 1.25], found.error


@pytest.mark.parametrize(
    ("script", "status", "message"),
    [
        ("sys.exit(3)", "collapsed", ""),
        ("print('SOIL BODY FAILS'); sys.exit(1)", "collapsed", ""),
        ("write('output.json', '{\"collapsed\": true}')", "collapsed", ""),
        (f"{MARGIN}; print('no licence'); sys.exit(2)", "error", "exited with code 2\nno licence"),
        ("pass", "error", "wrote no output.json"),
        ("write('output.json', '{\"marg')", "error", "cannot read the outputs"),
        ("write('output.json', '{\"margin\": NaN}')", "error", "'nan' is no number"),
        ("write('output.json', '{\"other\": 1}')", "error", "it has no 'margin'"),
        ("os.abort()", "error", "signal 6"),
    ],
)
def test_how_a_run_ends(tmp_path, script, status, message):
    entry = program(tmp_path, script, outputs=["margin"], collapsed={"exit_codes": [3], "messages": ["BODY FAILS"]})
    (found,) = outcomes(tmp_path, entry, {"R": 3, "S": 1})
    assert (found.status, message in (found.error or "")) == (status, True), found.error


def test_a_time_out_kills_the_descendants_and_a_fallback_is_tried(tmp_path):
    script = f"""
        if x['solver'] == 'quick':
            write({str(tmp_path / "pid")!r}, str(subprocess.Popen(['sleep', '100'], start_new_session=True).pid))
            time.sleep(100)
        {MARGIN}"""
    entry = program(tmp_path, script, timeout=2, settings={"solver": "quick"})
    (hung,) = outcomes(tmp_path, entry, {"R": 3, "S": 1})
    (saved,) = outcomes(tmp_path, entry | {"fallbacks": [{"settings": {"solver": "careful"}}]}, {"R": 3, "S": 1})
    assert (hung.error, bool(hung.folder), saved.outputs) == ("timed out after 2 s", True, {"margin": 2})
    pid = int((tmp_path / "pid").read_text())
    eventually(lambda: not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie")


def test_a_failed_runs_folder_is_kept_within_its_cap_and_reachable(either):
    (secret := either.folder / "secret").write_text("elsewhere")
    script = f"write('big', 'x' * 9000); write('small', 'why'); os.symlink({str(secret)!r}, 'link'); sys.exit('boom')"
    registered(either.folder, program(either.folder, script, keep_bytes=5000, retries=0))
    either.environment["QUAYBETA_FIRST_RUN_SECONDS"] = "3"
    either.up("--models", either.folder / "models.yaml")
    result = either.client.wait(either.client.submit(margin_job(model={"name": "model"})).id)
    assert (result.status, "boom" in result.error) == ("failed", True)
    link = f"/api/v1/jobs/{result.id}/runs/1/folder"
    assert link in either.http.get(f"/jobs/{result.id}/runs").text
    archive = zipfile.ZipFile(io.BytesIO(either.http.get(link).content))
    assert set(archive.namelist()) == {"input.json", "quaybeta.log", "small", "left-out.txt"}
    assert either.http.get(f"/api/v1/jobs/{result.id}/runs/9999/folder").status_code == 404


def test_names_that_a_model_does_not_declare_are_refused_at_submission(either):
    registered(either.folder, program(either.folder, MARGIN, inputs=["R", "S"], outputs=["margin"]))
    either.up("--models", either.folder / "models.yaml")
    for changes, message in [
        ({"limit_states": {"z": "margn"}}, "did you mean 'margin'"),
        ({"model": {"name": "model", "inputs": {"R": "R", "s": "S"}}}, "no such input; did you mean 'S'"),
        ({"model": {"type": "umbridge", "url": "http://127.0.0.1:1"}}, "may not carry code"),
    ]:
        with pytest.raises(InvalidInput, match=message):
            either.client.submit(margin_job(model={"name": "model"}) | changes)


def test_no_name_reaches_a_shell_or_a_path(tmp_path):
    names = [f"$(touch {tmp_path}/a)", f"; touch {tmp_path}/b", f"../../../..{tmp_path}/c", "{{E}}"]
    entry = program(tmp_path, "assert len(sys.argv) == 2; write('output.json', json.dumps({'n': len(x)}))")
    entry["command"].append(f"; touch {tmp_path}/d")
    (found,) = outcomes(tmp_path, entry, dict.fromkeys(names, 1.0))
    assert (found.outputs, {path.name for path in tmp_path.iterdir()}) == ({"n": 4}, {"solver.py", "models.yaml"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"templates": {"../deck": "solver.py"}}, "within the run's folder"),
        ({"templates": {"C:deck": "solver.py"}}, "within the run's folder"),
        ({"outputs": {"z": {"file": "/tmp/result", "key": "z"}}}, "within the run's folder"),
        ({"outputs": {"z": {"pattern": "z = \\S+"}}}, "needs one group"),
        ({"templates": {"deck": "nothing"}}, "cannot find 'nothing'"),
        ({"command": "solver --quick"}, "must be a list"),
        ({"command": ["no-such-solver --quick"]}, "cannot find a program"),
        ({"fallbacks": [{"settings": {"tol": 1}}]}, "not among the model's settings"),
    ],
)
def test_a_bad_entry_is_refused_when_it_is_registered(tmp_path, changes, message):
    with pytest.raises(InvalidInput, match=message):
        registered(tmp_path, program(tmp_path, MARGIN) | changes)


def test_a_changed_template_or_script_is_another_model_and_reuses_no_run(laptop):
    folder, job = laptop.folder, laptop.folder / "job.json"
    (folder / "deck").write_text("{{R}} {{S}} 0")
    script = "R, S, extra = map(float, open('deck').read().split())\n"
    script += "write('output.json', json.dumps({'margin': R - S + extra}))"
    job.write_text(json.dumps(margin_job(model=program(folder, script, templates={"deck": "deck"}))))

    def run():
        result = json.loads(laptop.command("run", job, "--json").stdout)
        return round(result["limit_states"]["z"]["beta"], 2), bool(result["reused_runs"])

    assert [run(), run()] == [(3, False), (3, True)]
    (folder / "deck").write_text("{{R}} {{S}} 5")
    assert run() == (4, False)
    program(folder, script.replace("+ extra", "- extra"))
    assert run() == (2, False)


def test_a_chain_feeds_each_model_and_stops_at_collapse(tmp_path):
    (tmp_path / "loads.py").write_text("def run(x): return {'force': 2 * x['q'], 'collapsed': x['q'] > 50}")
    others = {"loads": {"type": "python", "function": "loads.py:run", "inputs": ["q"], "outputs": ["force"]}}
    others["pile"] = program(tmp_path, MARGIN, inputs=["R", "S"], outputs=["margin"], seats=2)
    chain = {"type": "chain", "steps": ["loads", {"model": "pile", "inputs": {"S": "force + 1"}}]}
    stands, falls = outcomes(tmp_path, chain, {"q": 3, "R": 10}, {"q": 60, "R": 10}, **others)
    assert (stands.outputs, falls.status) == ({"force": 6, "margin": 3}, "collapsed")
    before = registered(tmp_path, chain, **others).offer()
    assert (before.inputs, before.outputs, before.seats) == (["q", "R"], ["force", "margin"], 2)
    program(tmp_path, MARGIN + " # edited")
    assert registered(tmp_path, chain, **others).version() != before.version


def test_model_test_reports_outputs_repeats_and_noise(laptop):
    script = "import random; write('output.json', json.dumps({'exact': x['R'], 'rough': 1 + random.gauss(0, 0.1)}))"
    registered(laptop.folder, program(laptop.folder, script, inputs={"R": 25}))
    trial = json.loads(laptop.command("model", "test", "model", "--json").stdout)
    exact, rough = trial["outputs"].values()
    assert (exact["value"], exact["change"], exact["noise"]) == pytest.approx((25, 1, 0), abs=1e-9)
    assert (trial["repeats"], 0.005 < rough["noise"] < 0.4) == (False, True)
    registered(laptop.folder, program(laptop.folder, "sys.exit('no licence')"))
    failed = laptop.command("model", "test", "model", "--set", "R=1")
    assert (failed.returncode, "no licence" in failed.stderr) == (1, True)
    assert zipfile.is_zipfile(laptop.folder / "model-failed-run.zip")


def test_a_number_that_overflows_its_columns_is_an_error(tmp_path):
    (tmp_path / "deck").write_text("{{E:6.2f}}")
    with pytest.raises(RunFailed, match="does not fit the 6 columns"):
        Template(tmp_path / "deck").fill({"E": 12345.0})


@settings(derandomize=True, max_examples=400, deadline=None)
@given(st.lists(st.sampled_from(["{{", "}}", "{", "E", ":", "12", ".", "5", "e", "D", "d", "#", " ", "\n", "\xe9"])))
def test_any_template_is_filled_or_refused_with_a_message(tmp_path_factory, pieces):
    (path := tmp_path_factory.getbasetemp() / "fuzzed").write_text("".join(pieces), "utf-8")
    try:
        template = Template(path)
        filled = template.fill(dict.fromkeys(template.names, 1.5))
    except (InvalidInput, RunFailed) as error:
        assert "template" in str(error)
    else:
        assert b"{{E}}" not in filled
        assert template.names or filled == path.read_bytes()
