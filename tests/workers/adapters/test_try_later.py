import json
import socket
import sys
import textwrap
import threading
from contextlib import closing

import pytest

from quaybeta.messages import Batch
from quaybeta.spec.errors import InvalidInput
from quaybeta_workers.pool import ProcessPool
from tests.support.adapters import outcomes, program, registered
from tests.support.deployment import EXAMPLES
from tests.support.servers import free_port
from tests.support.web import answering

RULE = {"exit_codes": [75], "messages": ["^no licence$"]}
WRITE = "write('output.json', json.dumps({'margin': 1}))"
SERVER = {"type": "umbridge", "inputs": ["case"], "outputs": ["margin"]}
NOBODY = f"http://127.0.0.1:{free_port()}"


def ending(outcome):
    assert outcome.status == "error" or not outcome.try_later
    return "later" if outcome.try_later else outcome.status


def switch(cases):
    """Source that runs the case whose number is in the input `case`."""
    return "".join(f"if x['case'] == {number}: {code}\n" for number, code in enumerate(cases))


def endings(folder, entry, cases):
    found = outcomes(folder, entry, *({"case": number} for number in range(len(cases))))
    return dict(zip(cases, map(ending, found), strict=True))


def function(folder, body, name="model", **entry):
    source = "import os, socket, subprocess, sys, time, urllib.request\ndef run(x):\n"
    (folder / f"{name}.py").write_text(source + textwrap.indent(body + "\nreturn {'margin': 1}\n", "    "))
    return {"type": "python", "function": f"{name}.py:run"} | entry


def test_a_python_model(tmp_path):
    cases = {
        "raise RuntimeError('no licence')": "later",
        "raise RuntimeError('no licence fee was paid')": "error",
        "sys.exit(75)": "later",
        "sys.exit(76)": "error",
        "os._exit(75)": "later",
        "os._exit(76)": "error",
        "print('no licence'); print('.' * 300_000); os.abort()": "later",
        "subprocess.run([sys.executable, '-c', 'exit(\"no licence\")'], check=True)": "later",
        "print('no licence'); return {'margin': float('nan')}": "later",
        "print('no licence'); time.sleep(100)": "later",
        "print('no licence')": "ok",
        "1 / 0": "error",
    }
    assert endings(tmp_path, function(tmp_path, switch(cases), try_later=RULE, timeout=2), cases) == cases


def test_a_message_counts_only_for_the_run_of_a_batch_that_printed_it(tmp_path):
    cases = ["print('no licence')", "1 / 0", "print('no licence'); 1 / 0", "1 / 0", "print('no licence')"]
    model = registered(tmp_path, function(tmp_path, switch([*cases, "os._exit(1)"]), try_later=RULE))
    batch = Batch(id="1", model="model", version="", inputs=[{"case": number} for number in range(6)])
    with closing(ProcessPool(1)) as pool, pool.borrow(model, "") as process:
        found = process.run(batch, threading.Event())
    assert list(map(ending, found)) == ["ok", "error", "later", "error", "ok", "error"]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("raise OSError('no licence')", "later"),
        ("import os; os._exit(75)", "later"),
        ("print('no licence'); raise SystemExit(1)", "later"),
        ("raise ConnectionRefusedError", "later"),
        ("import nothing_of_the_kind", "error"),
        ("print('no licence')\nimport os\ndef run(x): os._exit(1)", "error"),
    ],
)
def test_a_python_model_while_it_loads(tmp_path, source, expected):
    (tmp_path / "model.py").write_text(source)
    (found,) = outcomes(tmp_path, {"type": "python", "function": "model.py:run", "try_later": RULE}, {})
    assert ending(found) == expected, found.error


def test_a_refused_connection_needs_no_setting_whichever_client_wraps_it(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    cases = {
        f"urllib.request.urlopen('{NOBODY}')": "later",
        f"import httpx; httpx.get('{NOBODY}')": "later",
        f"import requests; requests.get('{NOBODY}')": "later",
        "raise ExceptionGroup('tasks', [ConnectionRefusedError()])": "later",
        "raise ConnectionResetError": "error",
    }
    assert endings(tmp_path, function(tmp_path, switch(cases)), cases) == cases


def test_a_program(tmp_path):
    cases = {
        "sys.exit(75)": "later",
        "sys.exit(76)": "error",
        "sys.exit('no licence')": "later",
        "print('no licence')": "later",
        "write('solver.err', 'no licence'); sys.exit(1)": "later",
        "print('no licence', flush=True); time.sleep(100)": "later",
        "print('no licence'); sys.exit(3)": "later",
        "print('no licence'); print('FAILS')": "later",
        "print('FAILS'); sys.exit(75)": "later",
        f"print('no licence'); {WRITE}": "ok",
        f"print('no licence'); print('FAILS'); {WRITE}": "collapsed",
        "sys.exit(3)": "collapsed",
    }
    collapsed = {"exit_codes": [3], "messages": ["FAILS"]}
    entry = program(tmp_path, switch(cases), try_later=RULE, collapsed=collapsed, logs=["solver.err"], timeout=3)
    assert endings(tmp_path, entry, cases) == cases


def test_no_fallback_stands_in_for_a_missing_licence(tmp_path):
    script = f"if x['mesh'] == 'fine': sys.exit(int(x['code']))\n{WRITE}"
    meshes = {"settings": {"mesh": "fine"}, "fallbacks": [{"settings": {"mesh": "coarse"}}]}
    found = outcomes(tmp_path, program(tmp_path, script, try_later=RULE, **meshes), {"code": 75}, {"code": 1})
    assert list(map(ending, found)) == ["later", "ok"]


def test_d_sheet_piling(tmp_path):
    (tmp_path / "console.py").write_text("open('Batchlog.txt', 'w').write('no licence\\nunstable')")
    command = [sys.executable, "console.py"]
    entry = {"type": "dsheetpiling", "command": command, "project": str(EXAMPLES / "excavation.shi"), "try_later": RULE}
    (found,) = outcomes(tmp_path, entry, registered(tmp_path, entry).names()[0])
    assert ending(found) == "later", found.error


@pytest.mark.parametrize(
    ("status", "body", "expected"),
    [(502, b"", "later"), (503, b"", "later"), (500, b"all seats taken", "later"), (500, b"singular", "error")],
)
def test_what_a_um_bridge_server_answers(tmp_path, status, body, expected):
    with answering(status, body) as server:
        entry = SERVER | {"url": server.url, "try_later": {"messages": ["seats taken"]}}
        assert ending(outcomes(tmp_path, entry, {"case": 0})[0]) == expected


def test_a_um_bridge_server_that_is_not_there_yet(tmp_path):
    assert ending(outcomes(tmp_path, SERVER | {"url": NOBODY}, {"case": 0})[0]) == "later"
    # A container's port takes connections, and drops them, before its server is up.
    with socket.create_server(("127.0.0.1", 0)) as port:
        threading.Thread(target=lambda: port.accept()[0].close(), daemon=True).start()
        entry = SERVER | {"url": f"http://127.0.0.1:{port.getsockname()[1]}"}
        assert ending(outcomes(tmp_path, entry, {"case": 0})[0]) == "later"


def test_a_steps_own_rule_holds_for_that_step_and_the_chains_for_all(tmp_path):
    cases = {
        ("sys.exit(75)", "pass", "pass"): "later",
        ("print('no licence'); os._exit(1)", "pass", "pass"): "later",
        ("print('no licence')", "sys.exit(1)", "pass"): "error",
        ("pass", "sys.exit(75)", "pass"): "error",
        ("pass", "pass", "print('no licence'); os._exit(75)"): "error",
        ("pass", "sys.exit(69)", "pass"): "later",
        ("pass", "sys.exit('busy')", "pass"): "later",
        ("pass", "pass", "os._exit(69)"): "later",
        ("pass", "pass", "raise OSError('busy')"): "later",
        ("pass", "pass", "pass"): "ok",
    }
    first, second, third = map(switch, zip(*cases, strict=True))
    inner = [{"model": program(tmp_path, second + WRITE)}, {"model": function(tmp_path, third, "third")}]
    steps = [{"model": function(tmp_path, first, try_later=RULE)}, {"model": {"type": "chain", "steps": inner}}]
    chain = {"type": "chain", "steps": steps, "try_later": {"exit_codes": [69], "messages": ["busy"]}}
    assert endings(tmp_path, chain, cases) == cases


def test_a_rule_that_cannot_work_is_refused(tmp_path):
    solver = program(tmp_path, "", collapsed={"exit_codes": [75]})
    server = SERVER | {"url": NOBODY}
    for entry, rule, message in [
        (solver, RULE, "exit_codes.*75 is also among the exit codes of collapsed"),
        (solver, {"exit_codes": [0]}, "exit_codes.*0 means success"),
        (solver, {"messages": ["("]}, r"messages\[0\].*no regular expression"),
        (solver, {"messages": ["licence|"]}, r"messages\[0\].*would match any failure"),
        (server, RULE, "exit_codes.*has no effect"),
        ({"type": "chain", "steps": [{"model": server}] * 2}, RULE, "exit_codes.*has no effect"),
        ({"type": "chain", "steps": [{"model": solver}] * 2}, RULE, "exit_codes.*75 means collapse"),
    ]:
        with pytest.raises(InvalidInput, match=rf"models\.model\.try_later\.{message}"):
            registered(tmp_path, entry | {"try_later": rule})


def test_solve_and_model_test_show_the_error(laptop):
    entry = function(laptop.folder, "raise OSError('no licence')", try_later=RULE, inputs={"R": 1})
    registered(laptop.folder, entry)
    variables = {"R": {"distribution": "normal", "mean": 1, "std": 1}}
    job = {"variables": variables, "model": {"name": "model"}, "limit_states": {"z": "margin"}}
    (laptop.folder / "job.json").write_text(json.dumps(job))
    for arguments in (("solve", "job.json"), ("model", "test", "model")):
        done = laptop.command(*arguments, "--models", "models.yaml")
        assert (done.returncode, "OSError: no licence" in done.stderr) == (1, True), done.stderr
