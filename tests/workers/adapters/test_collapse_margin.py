"""A user's model may give `collapse_margin`, with or without a collapse, and may also lack it."""

import json
import math
from types import SimpleNamespace

import httpx
import pytest

import quaybeta
from quaybeta import running
from quaybeta.messages import COLLAPSE_MARGIN
from quaybeta.spec.models import PlaxisResult, parse_entry
from quaybeta_workers import adapters
from quaybeta_workers.adapters import chain, plaxis, umbridge
from tests.support.adapters import program
from tests.support.models import BETA, margin_job


def ending(function, **inputs):
    outcome = running.run(function, inputs)
    return outcome["status"], outcome.get("outputs", outcome.get("error"))


@pytest.mark.parametrize("margin", [math.nan, math.inf, -math.inf, None, "none"])
def test_a_margin_that_is_no_number_is_left_out_and_the_run_counts(margin):
    assert ending(lambda _: {"sag": 2, COLLAPSE_MARGIN: margin}) == ("ok", {"sag": 2})
    assert ending(lambda _: {"collapsed": True, COLLAPSE_MARGIN: margin}) == ("collapsed", {})


def test_a_margin_does_not_excuse_another_output():
    assert ending(lambda _: {COLLAPSE_MARGIN: math.nan, "sag": math.inf}) == ("error", "the output 'sag' is inf")


def test_a_limit_state_reads_the_margin_of_a_plain_function():
    job = margin_job(limit_states={"z": COLLAPSE_MARGIN})
    result = quaybeta.run(job, lambda x: {COLLAPSE_MARGIN: x["R"] - x["S"]})
    assert result.limit_states["z"].beta == pytest.approx(BETA, abs=0.01)


LISTED = ["sag", COLLAPSE_MARGIN]
PRINTED = {"sag": {"pattern": r"sag (\S+)"}, COLLAPSE_MARGIN: {"pattern": r"margin (\S+)"}}


def writes(**outputs):
    return f"write('output.json', {json.dumps(outputs)!r})"


@pytest.mark.parametrize(
    ("outputs", "script", "status", "found"),
    [
        (LISTED, writes(sag=2, collapse_margin=0.5), "ok", {"sag": 2, COLLAPSE_MARGIN: 0.5}),
        (LISTED, writes(sag=2), "ok", {"sag": 2}),
        (LISTED, writes(sag=2, collapse_margin=math.nan), "ok", {"sag": 2}),
        (LISTED, writes(collapsed=True, collapse_margin=-1), "collapsed", {COLLAPSE_MARGIN: -1}),
        (None, f"{writes(sag=2, collapse_margin=-1)}; sys.exit(3)", "collapsed", {COLLAPSE_MARGIN: -1}),
        (None, "sys.exit(3)", "collapsed", {}),
        (["sag"], f"{writes(collapse_margin=-1)}; sys.exit(3)", "collapsed", {}),
        (PRINTED, "print('sag 2 margin ****')", "ok", {"sag": 2}),
        (PRINTED, "print('FALLS margin -1')", "collapsed", {COLLAPSE_MARGIN: -1}),
        (PRINTED, "print('WAITS FALLS sag 2 margin -1')", "collapsed", {COLLAPSE_MARGIN: -1}),
    ],
)
def test_a_programs_margin_is_read_however_it_ends(tmp_path, monkeypatch, outputs, script, status, found):
    monkeypatch.chdir(tmp_path)
    endings = {"collapsed": {"exit_codes": [3], "messages": ["FALLS"]}, "try_later": {"messages": ["WAITS"]}}
    assert ending(adapters.load(program(tmp_path, script, outputs=outputs, **endings))) == (status, found)


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ([2, 0, None], ("ok", {"sag": 2})),
        ([2, 0, 0.5], ("ok", {"sag": 2, COLLAPSE_MARGIN: 0.5})),
        ([2, 1, -1], ("collapsed", {"sag": 2, COLLAPSE_MARGIN: -1})),
    ],
)
def test_a_server_may_send_null_for_its_margin(monkeypatch, sent, expected):
    answer = httpx.Response(200, json={"inputSizes": [1], "output": [sent]})
    monkeypatch.setattr(httpx.Client, "post", lambda *_, **__: answer)
    names = {"inputs": ["x"], "outputs": ["sag", "collapsed", COLLAPSE_MARGIN]}
    entry = parse_entry({"type": "umbridge", "url": "http://127.0.0.1"} | names)
    assert ending(umbridge.Adapter(entry), x=1) == expected


def test_a_margin_that_plaxis_does_not_have_is_no_error():
    name = SimpleNamespace(value="Dig")
    g_i = SimpleNamespace(Phases=[SimpleNamespace(Identification=name, Name=name)])
    types = SimpleNamespace(Soil=SimpleNamespace(Reserve=None))
    g_o = SimpleNamespace(Dig=None, ResultTypes=types, getresults=lambda *_: [])
    wanted = PlaxisResult(phase="Dig", result="Soil.Reserve")

    def reading(output):
        return ending(lambda _: {output: plaxis._result(g_i, g_o, output, wanted)})

    assert reading(COLLAPSE_MARGIN) == ("ok", {})
    assert reading("reserve") == ("error", "cannot read the output 'reserve': it is not there")


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ({COLLAPSE_MARGIN: 2}, ("ok", {COLLAPSE_MARGIN: 0.5})),
        ({COLLAPSE_MARGIN: 0.1}, ("ok", {COLLAPSE_MARGIN: 0.1})),
        ({COLLAPSE_MARGIN: math.nan}, ("ok", {COLLAPSE_MARGIN: 0.5})),
        ({"collapsed": True, COLLAPSE_MARGIN: -1}, ("collapsed", {COLLAPSE_MARGIN: -1})),
        ({"collapsed": True}, ("collapsed", {})),
    ],
)
def test_a_chain_has_the_least_margin_of_its_steps_or_that_of_the_one_that_collapses(monkeypatch, second, expected):
    functions = iter([lambda _: {COLLAPSE_MARGIN: 0.5}, lambda _: second])
    monkeypatch.setattr(adapters, "load", lambda _: next(functions))
    step = {"model": {"type": "python", "function": "steps.py:run"}}
    assert ending(chain.Adapter(parse_entry({"type": "chain", "steps": [step, step]}))) == expected


def test_the_margin_is_stored_and_reused_though_no_limit_state_reads_it(laptop):
    script = "def run(x): return {'margin': 1, 'collapse_margin': x['R'] - 25, 'collapsed': x['R'] < 25}"
    (laptop.folder / "brittle.py").write_text(script)
    models = {"models": {"margin": {"type": "python", "function": "brittle.py:run"}}}
    (laptop.folder / "models.yaml").write_text(json.dumps(models))
    laptop.up("--models", laptop.folder / "models.yaml", slots=1)
    job = margin_job(method={"type": "monte_carlo", "max_samples": 100})
    laptop.client.wait(laptop.client.submit(job).id)
    runs = list(laptop.client.runs(laptop.client.wait(laptop.client.submit(job).id).id))

    assert {(run.status, run.reused) for run in runs} == {("ok", True), ("collapsed", True)}
    assert [run.outputs[COLLAPSE_MARGIN] for run in runs] == [run.inputs["R"] - 25 for run in runs]
