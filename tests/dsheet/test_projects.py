import json
import random

import pytest

from quaybeta.dsheet.job_file import import_project, job_of
from quaybeta.spec.errors import InvalidInput
from quaybeta.spec.job import parse_job
from quaybeta.spec.reader import read_document
from quaybeta_workers.walls import WallModel
from tests.support.deployment import EXAMPLES

PATH = EXAMPLES / "excavation.shi"
PROJECT = PATH.read_text()
# D-Sheet Piling 24.1 on its tutorial 4 (Deltares, GEOLib's test data): moment, displacement and anchor force
PUBLISHED = [(11.8, 0.0071, 0), (36.3, 0.0067, 80), (322.4, 0.0979, 137.5), (305.1, 0.1011, 193.7)]


def assert_published(stages):
    for stage, expected in zip(stages, PUBLISHED, strict=True):
        found = stage["max_moment"], stage["max_displacement"], stage["max_support_force"]
        assert found == pytest.approx(expected, rel=0.02)


def test_solve_gives_the_forces_of_d_sheet_piling(laptop):
    assert_published(json.loads(laptop.command("solve", PATH, "--json").stdout)["stages"])


def test_an_import_says_what_it_assumed_gives_the_same_forces_and_runs(laptop):
    done = laptop.command("import", PATH)
    assert (done.stdout.strip(), "MEANS" in done.stderr) == ("excavation.yaml", True)
    assert_published(json.loads(laptop.command("solve", "excavation.yaml", "--json").stdout)["stages"])
    result = json.loads(laptop.command("run", "excavation.yaml", "--json").stdout)
    assert result["limit_states"].keys() == {"wall_yield", "tie_rod_yield", "passive_resistance"}
    assert result["status"] == "converged"
    again = laptop.command("import", PATH)
    assert (again.returncode, "exists" in again.stderr) == (2, True)


def test_the_service_imports_a_project_in_any_encoding(laptop):
    laptop.serve()
    answer = laptop.http.post("/api/v1/imports", content=PROJECT.replace("Peat", "Tourbe \xe9").encode("latin-1"))
    job = parse_job(read_document(answer.text))
    assert (job.model.layers[1].name, job.variables["phi_tourbe_e"].marginal.mean) == ("Tourbe \xe9", 20)
    assert ("phi_clay", "c_clay", -0.65) in job.correlations
    assert laptop.http.post("/api/v1/imports", content="name: a job").status_code == 422


def test_a_project_in_mirror_image_gives_the_same_forces():
    mirrored = PROJECT.replace("2.00 2 Tie rod", "2.00 1 Tie rod").replace("-50.00", "50.00")
    mirrored = mirrored.replace("0 1 surcharges", "1 0 surcharges").replace("Low\nHigh", "High\nLow")
    for ground in ("Shallow", "Deep"):
        mirrored = mirrored.replace(f"{ground}\nQuay", f"Quay\n{ground}")
    assert_published(WallModel(job_of(mirrored)[0].model).describe({})["stages"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Piling=1034", "Piling=1020", "older version"),
        ("1 : elastic", "0 : elastic", "a plastic wall"),
        ("0 : sheet piling", "1 : single pile", "single piles"),
        ("0 imposed", "1 imposed", "imposed displacement"),
        ("InputCalculationType=0", "InputCalculationType=2", "save it as Standard"),
        ("[WATER]", "[SOIL DISPLACEMENTS]\n[END OF SOIL DISPLACEMENTS]\n[WATER]", "SOIL DISPLACEMENTS"),
        ("SoilPhi=17.00", "SoilPhi=17,00", "17,00"),
        ("0.00 0.00 Peat", "0.00 0.00 Loam", "no soil 'Loam'"),
    ],
)
def test_what_is_not_modelled_or_not_right_is_refused_by_name(old, new, message):
    with pytest.raises(InvalidInput, match=message):
        import_project(PROJECT.replace(old, new))


def test_a_file_that_is_cut_short_anywhere_is_refused():
    for end in range(0, len(PROJECT) - 2, 13):
        with pytest.raises(InvalidInput):
            import_project(PROJECT[:end])


def test_a_mutated_file_is_read_or_refused_with_a_message():
    rng, refused = random.Random(1), 0
    words = ["", "-1", "0", "1e308", "nan", "9999999", "2.5", "[SOIL]", "\u00e9", "{a: b}", "'", "#", "1e-320"]
    for _ in range(600):
        lines = PROJECT.split("\n")
        i = rng.randrange(len(lines))
        pieces = lines[i].replace("=", "= ").split() or [""]
        pieces[rng.randrange(len(pieces))] = rng.choice(words)
        lines[i : i + 1] = rng.choice([[], [lines[i]] * 2, *[[" ".join(pieces).replace("= ", "=")]] * 3])
        try:
            written = import_project("\n".join(lines))
        except InvalidInput as error:
            refused += bool(error.faults[0].message)
        else:
            assert parse_job(read_document(written)).limit_states
    assert 200 < refused < 550
