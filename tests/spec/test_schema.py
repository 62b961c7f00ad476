import pytest
from jsonschema import Draft202012Validator

from quaybeta.spec.reader import read_document, read_file
from quaybeta.spec.schema import job_schema, models_schema
from tests.support.deployment import EXAMPLES

JOB, MODELS = (Draft202012Validator(schema) for schema in (job_schema(), models_schema()))


@pytest.mark.parametrize("path", sorted(EXAMPLES.rglob("*.yaml")), ids=lambda path: path.name)
def test_an_editor_finds_no_fault_in_an_example(path):
    assert not [
        e.message[:200] for e in (MODELS if path.name == "models.yaml" else JOB).iter_errors(read_file(path).data)
    ]


@pytest.mark.parametrize(("old", "new"), [("toe:", "tow:"), ("normal", "nromal"), ("type: form", "type: from")])
def test_an_editor_finds_a_misspelling(old, new):
    Draft202012Validator.check_schema(JOB.schema)
    assert not JOB.is_valid(read_document((EXAMPLES / "anchored-quay.yaml").read_text().replace(old, new)).data)
