import json
import re

import numpy as np
import pytest
from known_cases import case
from scipy import sparse

from lossnets import InputError, LinkNetwork, StoppingRule, evaluate, example, optimise, read_model
from lossnets._cli import main
from lossnets._files.models import example_path
from lossnets.links._evaluate import METHODS
from lossnets_book.links.networks import generated

TRUNKS = str(example_path("trunks"))
RANDOM = ("simulate", "importance-sampling")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_prints_the_same_keys(method, capsys):
    assert main(["evaluate", TRUNKS, "--method", method, "--horizon", "500", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["method"] == method.replace("auto", "exact")
    assert result["approximate"] == (method not in ("auto", "exact", *RANDOM))
    assert result["capacities"] == {"north": 40, "south": 30, "coast": 20}
    assert 0 <= result["routes"]["video"]["loss"] <= 1
    assert (result["routes"]["video"]["loss_ci"] is None) == (method not in RANDOM)


@pytest.mark.parametrize("method", METHODS)
def test_a_call_that_never_fits_is_lost_and_holds_nothing(method):
    def losses(model):
        return evaluate(model, method=method, horizon=2e5).to_frame().raw_loss.tolist()

    wide, narrow = losses(case("too-wide"))
    assert wide == 1
    if method in ("one-point", "slice", "slice-3"):  # which are not exact even for one route
        assert narrow == pytest.approx(losses(LinkNetwork.from_matrix([[1]], 1, 3))[0])
    else:
        assert narrow == pytest.approx(0.0625, rel=0.03 if method in RANDOM else 1e-9)
    # Nor does it hold anything on a link where it would fit.
    both = losses(LinkNetwork.from_matrix([[4, 0], [2, 1]], [9, 5], [3, 4]))
    assert both == pytest.approx([1, *losses(LinkNetwork.from_matrix([[1]], 5, 4))], rel=0.03)


def test_the_commands_agree_on_the_sized_network(capsys):
    assert main(["optimise", TRUNKS, "--json"]) == 0
    sized = json.loads(capsys.readouterr().out)
    servers = ",".join(map(str, sized["capacities"].values()))
    assert main(["evaluate", TRUNKS, "--servers", servers, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["routes"] == sized["routes"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{north: 1}", "{nort: 1}", "line 9: .*unknown link 'nort'; did you mean 'north'"),
        ("{north: 1}", "{north: 1.5}", "line 9: .*must be a whole number"),
        ("{north: 1}", "{north: 0}", "must use at least one unit"),
        ("{north: 1}", "{north: 1, ' north': 2}", "the name 'north' appears twice"),
        ("{north: 1}", "[north]", "must be a mapping"),
        ("capacity: 40", "capacity: -1", "line 5: .*must be at least 0"),
        ("capacity: 40", "min_capacity: 3, max_capacity: 2", "below min_capacity"),
        ("load: 12", "load: nan", "line 9"),
        ("name: south,", "name: north,", "the name 'north' appears twice"),
        ("max_loss: 0.05", "max_loss: 5", "must be at most 1"),
    ],
)
def test_a_wrong_file_gets_its_line_and_cause(tmp_path, old, new, message):
    path = tmp_path / "model.yaml"
    path.write_text(example_path("trunks").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_model(path)


@pytest.mark.parametrize(
    ("function", "name", "options", "message"),
    [
        (evaluate, "trunks", {"stopping_rule": StoppingRule()}, "stopping_rule: does not apply"),
        (optimise, "trunks", {"start": [1, 2, 3]}, "start: does not apply"),
        (evaluate, "trunks", {"method": "simpy"}, "'simpy' does not apply"),
        (evaluate, "edge-core", {"method": "slice"}, "'slice' does not apply"),
        (evaluate, "trunks", {"method": "slise"}, "did you mean 'slice'"),
        (evaluate, "trunks", {"horizn": 1}, "did you mean 'horizon'"),
        (optimise, "trunks", {"evaluator": "slice"}, "unknown evaluator"),
        (optimise, "trunks", {"time_limit": -1}, "time_limit: must be"),
        (evaluate, "trunks", {"servers": [1, 2]}, "for each link: 3, not"),
        (evaluate, "trunks", {"servers": [1, 2, 2.5]}, "'coast' needs a whole number"),
        (evaluate, "trunks", {"servers": {"cost": 2}}, "did you mean 'coast'"),
    ],
)
def test_a_wrong_option_is_explained(function, name, options, message):
    with pytest.raises(InputError, match=message):
        function(example(name), **options)


def test_a_path_is_not_a_model_and_evaluating_needs_capacities():
    with pytest.raises(InputError, match="read_model"):
        evaluate(TRUNKS)
    with pytest.raises(InputError, match="link 'L1' has no capacity"):
        evaluate(LinkNetwork.from_matrix([[1]], 1))


def test_from_matrix_takes_dense_or_sparse_and_checks_them():
    uses = np.array([[1, 0], [2, 1]])
    model = LinkNetwork.from_matrix(uses, [3, 4], 5)
    assert model == LinkNetwork.from_matrix(sparse.coo_array(uses), [3, 4], [5, 5])
    assert [route.uses for route in model.routes] == [{"L1": 1, "L2": 2}, {"L2": 1}]
    assert LinkNetwork(**json.loads(model.model_dump_json())) == model
    for arguments, message in [
        (([1, 2], 1), "uses: must be a matrix"),
        ((uses, [1, 2, 3]), "loads: must be one number, or 2"),
        ((uses / 2, 1), "must be a whole number"),
    ]:
        with pytest.raises(InputError, match=message):
            LinkNetwork.from_matrix(*arguments)


def test_frames_and_long_tables():
    result = evaluate(generated(300, 240, 0), method="fixed-point")
    assert result.to_frame().loss["R70"] == result.routes["R70"].loss
    assert result.to_frame("link").capacity["L100"] == result.capacities["L100"]
    assert re.search(r"260 more.*200 more", repr(result), re.DOTALL)
    assert optimise(example("trunks")).to_frame().index.name == "link"
