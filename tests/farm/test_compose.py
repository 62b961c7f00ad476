"""No Docker engine is needed: the file is held against its schema, and its commands are started as they stand."""

import os
import re
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
import yaml

from quaybeta.client import Client
from tests.support.deployment import EXAMPLES
from tests.support.models import margin_job
from tests.support.servers import eventually

FILE = EXAMPLES.parent / "docker-compose.yml"


def test_the_file_follows_the_compose_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_every_service_has_a_health_check_and_no_secret_has_a_default():
    assert all("healthcheck" in service for service in yaml.safe_load(FILE.read_text())["services"].values())
    assert set(re.findall(r"\$\{\w+PASSWORD(..)", FILE.read_text())) == {":?"}


def test_its_commands_make_a_working_farm(farm):
    text = re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", FILE.read_text()).replace("$$", "$")
    services, outside = yaml.safe_load(text)["services"], dict(farm.environment)
    checks = []
    for name in ("api", "coordinator", "worker"):
        service = services[name]
        # Each gets the settings that the file gives it and no others; only their addresses are this machine's.
        places = outside | {"QUAYBETA_HOST": "127.0.0.1", "QUAYBETA_PORT": str(farm.port)}
        places["QUAYBETA_ALIVE_FILE"] = str(farm.folder / f"{name}-alive")
        for setting, value in service["environment"].items():
            assert not setting.endswith("URL") or urlsplit(value).scheme == urlsplit(places[setting]).scheme
        environment = {"QUAYBETA_DATABASE_URL": "", "QUAYBETA_BROKER_URL": ""}
        environment |= {setting: places[setting] for setting in service["environment"]}
        program, *arguments = service["command"]
        for source, target, *_ in (volume.split(":") for volume in service.get("volumes", [])):
            arguments = [argument.replace(target, str(FILE.parent / source), 1) for argument in arguments]
        assert program == "quaybeta"
        farm.start(*arguments, **environment)
        kind, *check = service["healthcheck"]["test"]
        checks.append((["sh", "-c", *check] if kind == "CMD-SHELL" else [sys.executable, *check[1:]], environment))
    for check, environment in checks:
        run = {"args": check, "env": os.environ | environment, "capture_output": True}
        eventually(lambda run=run: subprocess.run(**run).returncode == 0)
    assert farm.http.get("/api/v1/jobs").status_code == 401
    with Client(farm.url, farm.command("token", "create", "harbour").stdout) as client:
        eventually(client.workers)
        variables = {"load": {"distribution": "normal", "mean": 100, "std": 20}, "E": 3e7, "span": 20}
        job = client.submit(margin_job(variables=variables, model="beam", limit_states={"z": "0.2 - sag"}))
        # Schweckendiek (2006), with only the load random
        assert client.wait(job.id).limit_states["z"].beta == pytest.approx(5.296, abs=0.001)
    farm.stop()
