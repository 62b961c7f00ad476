import json
import shlex

from tests.support.deployment import EXAMPLES


def test_an_example_is_copied_with_its_files_and_runs_as_told(laptop):
    started = laptop.command("init", "own-model", "--dir", "my quay")
    done = laptop.command(*shlex.split(started.stderr.partition("Next: quaybeta ")[2]), "--json")
    assert json.loads(done.stdout)["status"] == "converged"
    assert "limit_states" in json.loads((laptop.folder / "my quay/quaybeta.schema.json").read_text())["properties"]


def test_no_file_is_overwritten(laptop):
    (own := laptop.folder / "anchored-quay.yaml").write_text("mine")
    assert (laptop.command("init").returncode, own.read_text()) == (2, "mine")


def test_every_example_is_listed_and_a_misspelt_one_gets_a_hint(laptop):
    assert {path.stem for path in EXAMPLES.glob("*.yaml")} <= set(laptop.command("init", "--list").stdout.split())
    assert "combi-wall" in laptop.command("init", "combiwall").stderr


def test_the_shell_completes_commands_and_examples(laptop):
    def completions(*words):
        asked = {"COMP_WORDS": " ".join(["quaybeta", *words]), "COMP_CWORD": str(len(words))}
        return laptop.command(_QUAYBETA_COMPLETE="complete_bash", **asked).stdout.split()

    assert (completions("sol"), completions("init", "moni")) == (["solve"], ["monitored-quay"])
