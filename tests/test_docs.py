"""Runs the commands, job files and Python in the manual, in a folder that has the examples."""

import re
import shlex
import shutil
import subprocess
import sys
import textwrap

import pytest
from jsonschema import validate

import quaybeta
from quaybeta.spec.base import validate as parse
from quaybeta.spec.models import ModelsFile
from quaybeta.spec.reader import read_document
from quaybeta.spec.schema import job_schema, models_schema
from tests.support.deployment import EXAMPLES
from tests.support.walls import example

ROOT = EXAMPLES.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CALCULIX_EXAMPLE = "examples/calculix/"


def blocks(language, pages=PAGES):
    pattern = re.compile(rf"^ *```{language}\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
    return [textwrap.dedent(block) for page in pages for block in pattern.findall(page.read_text("utf-8"))]


@pytest.mark.unhurried
@pytest.mark.parametrize("text", blocks("yaml"), ids=lambda text: text.partition(":")[0])
def test_a_job_file_runs_and_a_part_of_one_runs_within_the_anchored_quay(text):
    data = read_document(text).data
    if "models" in data:
        validate(data, models_schema())
        assert parse(ModelsFile, data).models
        return
    quay = example("anchored-quay").dump()
    if "systems" in data:
        quay["limit_states"] |= {"upper_anchor": "300 - anchor.force", "lower_anchor": "310 - anchor.force"}
    if "limit_states" in data and "variables" not in data:
        quay = example("combi-wall").dump() | {"systems": {}}
    if "evidence" in data:
        quay = example("monitored-quay/quay").dump() | {"study": None}
    validate(job := data if "variables" in data else quay | data, job_schema())
    assert quaybeta.run(job).status == "converged"


def shell_lines(page):
    return [line for block in blocks("sh", [page]) for line in block.splitlines()]


def pages_with_commands():
    for page in PAGES:
        needs_curl = any(line.startswith("curl ") for line in shell_lines(page))
        if blocks("(?:sh|python)", [page]):
            yield pytest.param(page, id=page.stem, marks=[pytest.mark.curl] if needs_curl else [])


@pytest.mark.calculix
def test_the_commands_that_run_calculix_work(laptop):
    shutil.copytree(EXAMPLES, laptop.folder / "examples")
    lines = [line for page in PAGES for line in shell_lines(page) if CALCULIX_EXAMPLE in line]
    assert lines
    for line in lines:
        program, *command = shlex.split(line, comments=True)
        done = laptop.command(*command)
        assert (program, done.returncode) == ("quaybeta", 0), (line, done.stderr)


@pytest.mark.parametrize("page", list(pages_with_commands()))
def test_the_commands_and_the_python_of_a_page_work(laptop, page):
    shutil.copytree(EXAMPLES, laptop.folder / "examples")
    (laptop.folder / "tonight").mkdir()
    shutil.copy(EXAMPLES / "beam.yaml", laptop.folder / "tonight")
    if page.stem == "tutorial":
        (laptop.folder / "quay.yaml").write_text(blocks("yaml", [page])[0])
    laptop.up(slots=1)
    short = laptop.client.wait(laptop.client.submit(example("beam").dump() | {"budget": {"max_runs": 2}}).id).id

    def here(text):
        return text.replace("http://127.0.0.1:8000", laptop.url).replace(" ID", f" {short}")

    lines = (shlex.split(here(line), comments=True) for line in shell_lines(page) if CALCULIX_EXAMPLE not in line)
    # Tokens come last, since the service asks for one as soon as there is any.
    for words in sorted(lines, key=lambda words: "token" in words):
        if words[:1] == ["curl"]:
            assert subprocess.run([*words, "--fail", "--noproxy", "*"], cwd=laptop.folder).returncode == 0
        elif start := next((words.index(word) + 1 for word in ("quaybeta", "bootstrap.py") if word in words), None):
            command = [word.replace("$SLURM_CPUS_PER_TASK", "2") for word in words[start:]]
            if command[:2] == ["token", "revoke"]:
                command[2] = re.search(r"\b[0-9a-f]{8,}\b", laptop.command("token", "list").stdout)[0]
            if command[0] not in ("test", "lint"):
                done = laptop.command(*command, *["--help"] * (command[0] in ("serve", "worker")))
                assert done.returncode == 0, (words, done.stderr)
    for block in blocks("python", [page]):
        assert subprocess.run([sys.executable, "-c", here(block)], cwd=laptop.folder).returncode == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if heading else [""]
        assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
