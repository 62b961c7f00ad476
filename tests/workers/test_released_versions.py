"""An entry keeps the version that release 0.1.0 gave it, so that its stored runs are still found."""

import shutil

import pytest
import yaml

from quaybeta_workers.catalog import load_catalog
from tests.support.deployment import EXAMPLES

PROGRAM = {"command": ["./solver", "solve.py"]}
ENTRIES = {
    "python": {"type": "python", "function": "solve.py:run"},
    "command": {"type": "command", "collapsed": {"exit_codes": [3]}, "environment": {"A": 1}} | PROGRAM,
    "dsheetpiling": {"type": "dsheetpiling", "project": "excavation.shi"} | PROGRAM,
    "umbridge": {"type": "umbridge", "url": "http://localhost:4242", "inputs": ["a"], "outputs": ["b"]},
    "plaxis": {
        "type": "plaxis",
        "project": "quay.p2dx",
        "parameters": {"phi": "Clay.phi"},
        "outputs": {"safety": {"phase": "Safety", "result": "safety_factor"}},
        **PROGRAM,
    },
    "chain": {"type": "chain", "steps": ["python", "umbridge", {"model": "command", "inputs": {"c": "2 * b"}}]},
    "nested": {"type": "chain", "steps": ["chain", "plaxis", "dsheetpiling"]},
}
RELEASED = {
    "python": "13731cdabfc322bfdef137d4",
    "command": "bf4e7eafd9a2e0ae285ee38e",
    "dsheetpiling": "1194bf9ae07b1821fa513d65",
    "umbridge": "4e0161cb31e9b2597553b812",
    "plaxis": "043da2232135655eee3c9ad5",
    "chain": "b753a64de33b06889d29c93c",
    "nested": "16452f245ecd2fd307c540bc",
}
"""As the release itself works them out."""


def versions(folder, entries):
    shutil.copy(EXAMPLES / "excavation.shi", folder)
    for name in ("solver", "solve.py", "quay.p2dx"):
        (folder / name).write_bytes(b"# nothing\n")
    (folder / "solver").chmod(0o755)
    (folder / "models.yaml").write_text(yaml.safe_dump({"models": entries}, sort_keys=False))
    catalog = load_catalog(folder / "models.yaml")
    return {name: catalog[name].version() for name in entries}


def test_an_unchanged_entry(tmp_path):
    assert versions(tmp_path, ENTRIES) == RELEASED


@pytest.mark.parametrize(
    ("setting", "kinds"),
    [
        ({"try_later": {"messages": ["no licence"]}}, ENTRIES),
        ({"try_later": {"exit_codes": [75]}}, ENTRIES.keys() - {"umbridge"}),
        ({"threads": 4}, ["python", "command", "dsheetpiling", "plaxis"]),
        ({"threads": 4}, ["chain"]),
        ({"log_bytes": 5000}, ["command", "dsheetpiling"]),
    ],
)
def test_a_setting_that_changes_no_output(tmp_path, setting, kinds):
    changed = {name: ENTRIES[name] | setting for name in kinds}
    assert versions(tmp_path, ENTRIES | changed) == RELEASED
