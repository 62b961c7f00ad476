"""One job, saved and typed in many ways, through the command line's reader, REST and the upload page."""

import re

import pytest

from quaybeta.spec.errors import InvalidInput
from quaybeta.spec.job import parse_job
from quaybeta.spec.reader import read_document
from quaybeta_api.local import load
from quaybeta_workers.catalog import load_catalog
from tests.support.deployment import EXAMPLES, Deployment

QUAY = (EXAMPLES / "anchored-quay.yaml").read_text().replace("c_clay", "cohésion")
SHOUTED = (
    re.sub(
        r"\b(distribution|mean|std|type|solver|layers|model|variables|limit_states|normal|wall|springs|form)\b",
        lambda word: word[0].upper(),
        QUAY,
    )
    .replace("type: anchor", "type: Anchor")
    .replace("EI:", "ei:")
)
SAME = {
    "plain": QUAY.encode(),
    "byte-order mark": QUAY.encode("utf-8-sig"),
    "utf-16": QUAY.encode("utf-16"),
    "utf-16 without a mark": QUAY.encode("utf-16-be"),
    "windows-1252": QUAY.encode("cp1252"),
    "crlf and empty rows": QUAY.replace("\n", "\r\n\r\n").encode(),
    "greek": QUAY.replace("phi_", "φ_").encode(),
    "decomposed accent": QUAY.replace("é", "e\u0301", 1).encode(),
    "letter case": SHOUTED.encode(),
    "from a web page": QUAY.replace(": ", ":\xa0").replace("\n  ", "\n\xa0\xa0").encode(),
    "exponent": QUAY.replace("5.0e5", "5E5").encode(),
    "typeset minus": QUAY.replace("-15.1", "\N{MINUS SIGN}15.1").encode(),
}
DOUBTFUL = [
    ("  toe: -15.1", "  toe: -15.1\n  toe: -16", "twice", 1),
    ("  toe: -15.1", "  toe: -15.1\n  Toe: -16", "twice", 1),
    ("toe: -15.1", "toe: -15,1", "1,5", 0),
    ("mean: 22.5", "mean: 22,5", "decimal comma", 0),
    ("constants:", "correlations: [[phi_clay, phi_sand, 0,5]]\nconstants:", "decimal comma", 0),
    ("std: 2.25", "cov: 10", "10%", 0),
    ("std: 2.25", "cov: 10%", "0.1", 0),
    ("phi: phi_sand, delta: delta_sand", "phi: 0.567", "radians", 0),
    ("delta: delta_sand", "delta: 0.38", "radians", 0),
    ("delta: delta_sand", "delta: tan(phi_sand)", "radians(phi_sand)", 0),
]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("service")) as deployment:
        deployment.up(slots=1)
        yield deployment


@pytest.mark.parametrize("form", SAME)
def test_every_way_in_gives_the_published_beta(service, tmp_path, form):
    (path := tmp_path / "job.yaml").write_bytes(SAME[form])
    preview = service.http.post("/new/preview", content=SAME[form]).json()
    assert preview["faults"] == []
    ids = [service.http.post("/api/v1/jobs", content=body).json()["id"] for body in (SAME[form], preview["text"])]
    ids += [service.client.submit(job).id for job in (path, load(path, None).job.dump())]
    assert [service.client.wait(i).limit_states["wall_yield"].beta for i in ids] == pytest.approx([4.53] * 4, abs=0.01)


@pytest.mark.parametrize(("old", "new", "cause", "below"), DOUBTFUL)
def test_what_is_ambiguous_is_refused_with_its_cause_and_line(service, old, new, cause, below):
    text, line = QUAY.replace(old, new, 1), QUAY[: QUAY.index(old)].count("\n") + 1 + below
    fault = service.http.post("/api/v1/jobs", content=text).json()["errors"][0]
    assert (cause in fault["message"], fault["line"]) == (True, line), fault
    with pytest.raises(InvalidInput, match=re.escape(cause)):
        parse_job(read_document(text))


def test_a_small_angle_can_be_meant():
    assert parse_job(read_document(QUAY.replace("delta: delta_sand", "delta: 1 * 0.38"))).model


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_models_file_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "é.py").write_text("def run(x): return x")
    text = "Models:\r\n  é: {Type: Python, Function: 'é.py:run', timeout: 3e2}\r\n"
    (tmp_path / "models.yaml").write_bytes(text.encode(encoding))
    assert load_catalog(tmp_path / "models.yaml")["é"].entry.timeout == 300
