import shutil

import pytest

from quaybeta.spec.errors import InvalidInput
from quaybeta_workers.catalog import load_catalog

FILES = {
    "models.yaml": """models:
  script: {type: python, function: "model.py:run", files: ["data/*.csv"]}
  module: {type: python, function: "soil.clay:run"}
""",
    "model.py": "import helper\ndef run(x):\n    from soil import clay\n",
    "helper.py": "",
    "unrelated.py": "",
    "soil/__init__.py": "",
    "soil/clay.py": "from . import peat\n",
    "soil/peat.py": "",
    "data/cpt.csv": "1,2\n",
}


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / "a" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "a" / name).write_text(text)
    return tmp_path / "a"


def versions(folder):
    return {name: model.version() for name, model in load_catalog(folder / "models.yaml").items()}


@pytest.mark.parametrize(
    ("changed", "affected"),
    [
        ("model.py", {"script"}),
        ("helper.py", {"script"}),
        ("data/cpt.csv", {"script"}),
        ("data/new.csv", {"script"}),
        ("soil/peat.py", {"script", "module"}),
        ("soil/__init__.py", {"script", "module"}),
        ("unrelated.py", set()),
    ],
)
def test_the_version_follows_what_the_model_reads(folder, changed, affected):
    before = versions(folder)
    with (folder / changed).open("a") as file:
        file.write("# changed\n")
    assert {name for name, version in versions(folder).items() if version != before[name]} == affected


def test_the_same_files_elsewhere_with_other_line_ends_are_the_same_model(folder):
    copy = shutil.copytree(folder, folder.with_name("b"))
    (copy / "model.py").write_bytes(FILES["model.py"].replace("\n", "\r\n").encode())
    assert versions(copy) == versions(folder)


@pytest.mark.parametrize(("missing", "field"), [("model.py", "function"), ("data/cpt.csv", r"files\[0\]")])
def test_a_missing_file_is_refused_at_the_start(folder, missing, field):
    (folder / missing).unlink()
    with pytest.raises(InvalidInput, match=rf"models\.script\.{field} \(line 2\)"):
        versions(folder)
