import json

import jsonschema
import pytest
import yaml
from known_cases import CASES

import lossnets as ln
from lossnets._files.models import example_path, example_paths
from lossnets._files.schema import model_schema

VALIDATOR = jsonschema.Draft202012Validator(model_schema())


def test_the_command_prints_a_valid_schema(run):
    VALIDATOR.check_schema(json.loads(run("schema")))


@pytest.mark.parametrize("name", example_paths())
def test_every_example_fits(name):
    VALIDATOR.validate(yaml.safe_load(example_path(name).read_text("utf-8")))


@pytest.mark.parametrize("path", sorted(CASES.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_known_case_fits(path):
    VALIDATOR.validate(yaml.safe_load(path.read_text("utf-8")))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("wards", "kind: stations", ""),
        ("wards", "cost: 900", "cots: 900"),
        ("wards", "cost: 900", "cost: -1"),
        ("wards", "max_loss: 0.02", "max_loss: 2"),
        ("wards", "type: gamma, ", ""),
        ("wards", "mean: 6", "mean: 6, rate: 1"),
        ("wards", "type: gamma, mean: 5, cv: 0.8", "type: mmpp, rates: [1], switch_rate: 1"),
        ("wards", "cv: 0.8", "cv: 0.8, sd: 1"),
        ("wards", "mean: 6", "mean: 6/h"),
        ("wards", "max_loss: 0.02", "max_loss: two%"),
        ("wards", "routing: overflow", "routing: overflow\ntotal_servers: -1"),
        ("trunks", "capacity: 40", "capacity: 40.5"),
    ],
)
def test_the_schema_and_the_reader_refuse_the_same_mistakes(tmp_path, name, old, new):
    (path := tmp_path / "model.yaml").write_text(example_path(name).read_text().replace(old, new))
    assert not VALIDATOR.is_valid(yaml.safe_load(path.read_text()))
    with pytest.raises(ln.InputError):
        ln.read_model(path)
