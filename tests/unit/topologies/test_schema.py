import json

import pytest
import yaml
from jsonschema import Draft202012Validator

from survnet.topologies.parsing.files import examples

RING = examples()["ring"].read_text()


@pytest.fixture
def published(root):
    return json.loads((root / "docs" / "scenario.schema.json").read_text())


def test_the_published_schema_is_current(survnet, published):
    printed = json.loads(survnet("schema").stdout)
    assert printed == published, "run: survnet schema > docs/scenario.schema.json"
    Draft202012Validator.check_schema(published)


def test_the_examples_validate(published):
    for name, path in examples().items():
        if "/" not in name:
            Draft202012Validator(published).validate(yaml.safe_load(path.read_text()))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("networks:", "netwroks:"),
        ("bandwidth: 100", "bandwidth: -100"),
        ("bandwidth: 100", "bandwidth: plenty"),
        ("locations:", "location:"),
        ("scheme: path", "scheme: path\n    disjoint: edge"),
        ("scheme: path", "scheme: path\n    bsr: 50"),
        ("fail:", "fale:"),
    ],
)
def test_an_editor_sees_mistakes(published, old, new):
    assert old in RING
    assert not Draft202012Validator(published).is_valid(yaml.safe_load(RING.replace(old, new)))
