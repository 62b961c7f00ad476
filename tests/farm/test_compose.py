"""No Docker engine is needed: the file is held against its schema, and its commands are started as they stand."""

import json
import os
import re
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
import yaml

from quaybeta.client import Client
from quaybeta.store import runs
from quaybeta.store.database import open_database
from tests.support.deployment import EXAMPLES
from tests.support.models import MarginModel, margin_job, point
from tests.support.servers import eventually

FILE = EXAMPLES.parent / "docker-compose.yml"


def test_the_file_follows_the_compose_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_every_service_has_a_health_check_and_no_secret_has_a_default():
    assert all("healthcheck" in service for service in yaml.safe_load(FILE.read_text())["services"].values())
    assert set(re.findall(r"\$\{\w+PASSWORD(..)", FILE.read_text())) == {":?"}


def read_services(**dot_env):
    """With the variables filled in that have a default."""
    # Compose fills them in after it has read the YAML, so each stays text.
    text = json.dumps(yaml.safe_load(FILE.read_text())["services"])
    text = re.sub(r"\$\{(\w+):-([^}]*)\}", lambda found: dot_env.get(found[1], found[2]), text)
    return json.loads(text.replace("$$", "$"))


def start(farm, name, service):
    """With the settings that the file gives it and no others; only their addresses are this machine's."""
    places = {setting: farm.environment[setting] for setting in ("QUAYBETA_DATABASE_URL", "QUAYBETA_BROKER_URL")}
    environment = dict.fromkeys(places, "")
    for setting in places.keys() & service["environment"].keys():
        assert urlsplit(service["environment"][setting]).scheme == urlsplit(places[setting]).scheme
    places |= {"QUAYBETA_HOST": "127.0.0.1", "QUAYBETA_PORT": str(farm.port)}
    places["QUAYBETA_ALIVE_FILE"] = str(farm.folder / f"{name}-alive")
    environment |= {setting: places.get(setting, value) for setting, value in service["environment"].items()}
    program, *arguments = service["command"]
    for source, target, *_ in (volume.split(":") for volume in service.get("volumes", [])):
        arguments = [argument.replace(target, str(FILE.parent / source), 1) for argument in arguments]
    assert program == "quaybeta"
    process = farm.start(*arguments, **environment)
    process.environment = environment
    return process


def is_healthy(service, process):
    kind, *check = service["healthcheck"]["test"]
    command = ["sh", "-c", *check] if kind == "CMD-SHELL" else [sys.executable, *check[1:]]
    return subprocess.run(command, env=os.environ | process.environment, capture_output=True).returncode == 0


def up(farm, services):
    processes = {name: start(farm, name, services[name]) for name in ("api", "coordinator", "worker")}
    eventually(lambda: all(is_healthy(services[name], process) for name, process in processes.items()))
    return processes


def order_of_stopping(services):
    """Groups of services. Each is stopped once all that depend on it have stopped."""
    left = dict(services)
    while left:
        needed = {name for service in left.values() for name in service.get("depends_on", [])}
        assert left.keys() - needed, "the services depend on each other in a circle"
        yield left.keys() - needed
        left = {name: service for name, service in left.items() if name in needed}


def test_optional_settings_reach_the_process_that_reads_them():
    services = read_services(QUAYBETA_WEBHOOK_URL="http://127.0.0.1/hook", QUAYBETA_JOB_MEMORY_MB="8000")
    assert services["api"]["environment"]["QUAYBETA_WEBHOOK_URL"] == "http://127.0.0.1/hook"
    for name in ("api", "coordinator"):
        assert services[name]["environment"]["QUAYBETA_JOB_MEMORY_MB"] == "8000"


def test_stopping_the_stack_loses_no_finished_run(farm, redis, tmp_path):
    model = MarginModel(tmp_path / "model", 'hold_while("hold")')
    hold = model.folder / "hold"
    hold.touch()
    services = read_services(MODELS_FOLDER=str(model.folder))
    processes = up(farm, services)
    with Client(farm.url, farm.command("token", "create", "harbour").stdout) as client:
        eventually(client.workers)
        job = client.submit(margin_job())
    eventually(model.started)

    for group in order_of_stopping(services):
        for name in group & processes.keys():
            processes[name].terminate()
        if "worker" in group:
            # The run outlasts all that is stopped together with its worker.
            for name in group & processes.keys() - {"worker"}:
                processes[name].wait(60)
            eventually(lambda: "draining" in processes["worker"].log.read_text())
            hold.unlink()
        for name in group & processes.keys():
            assert processes[name].wait(60) == 0
        if "redis" in group:
            redis.stop()

    engine = open_database(farm.environment["QUAYBETA_DATABASE_URL"], tmp_path)
    with engine.connect() as db:
        stored = [point(run.inputs) for run in runs.page(db, job.id, limit=100).runs]
    engine.dispose()
    assert stored
    assert sorted(stored) == sorted(line.strip() for line in model.finished())


def test_its_commands_make_a_working_farm(farm):
    up(farm, read_services())
    assert farm.http.get("/api/v1/jobs").status_code == 401
    with Client(farm.url, farm.command("token", "create", "harbour").stdout) as client:
        eventually(client.workers)
        variables = {"load": {"distribution": "normal", "mean": 100, "std": 20}, "E": 3e7, "span": 20}
        job = client.submit(margin_job(variables=variables, model="beam", limit_states={"z": "0.2 - sag"}))
        # Schweckendiek (2006), with only the load random
        assert client.wait(job.id).limit_states["z"].beta == pytest.approx(5.296, abs=0.001)
    farm.stop()
