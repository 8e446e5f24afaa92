"""Results as files and in Jupyter, with names that other programs would misread."""

import io
import json

import pandas as pd
import pytest
from station_networks import changed, single

import lossnets as ln
from lossnets._cli.output import show
from lossnets._files.models import example_path

TANDEM = example_path("tandem-series")


def named(name):
    return changed(single(), [{"name": name}], [{"name": name, "path": [name]}])


@pytest.mark.filterwarnings("ignore:The 'float_precision'")  # pandas 2 needs it, and 3 does not
@pytest.mark.parametrize(("name", "pools"), [("tandem-series", "station"), ("trunks", "link")])
@pytest.mark.parametrize("command", ["evaluate", "optimise"])
def test_the_files_hold_the_result(run, tmp_path, command, name, pools):
    table, picture = tmp_path / "plan.csv", tmp_path / "plan.png"
    result = run(command, example_path(name), "--csv", table, "--plot", picture, "--json")
    rows = pd.read_csv(table, index_col=["kind", "name"], float_precision="round_trip")
    amounts = rows.servers if pools == "station" else rows.capacity
    assert amounts[pools].to_dict() == result.get("servers", result.get("capacities"))
    assert rows.loss["route"].to_dict() == {n: r["loss"] for n, r in result["routes"].items()}
    total = "value" if pools == "station" else "cost"
    assert rows[total]["total", "all"] == result[total]
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "escaped"),
    [
        *((name, True) for name in ["=1+1", "+x", "-x", "@x", "007", "1-2", "TRUE", "Sep-2"]),
        *((name, False) for name in ["Zürich", 'a, "b"', "market 2", "ward=1"]),
    ],
)
def test_a_name_stays_text_in_a_spreadsheet(run, tmp_path, name, escaped):
    model, table = tmp_path / "model.json", tmp_path / "plan.csv"
    model.write_text(json.dumps(named(name).model_dump()))
    run("evaluate", model, "--csv", table)
    assert pd.read_csv(table, dtype=str)["name"][0] == "'" * escaped + name
    assert table.read_bytes().startswith(b"\xef\xbb\xbf") != name.isascii()


def test_a_name_is_neither_html_nor_markup_nor_maths():
    name = r"<b>[red]$\oops$"
    result = ln.optimise(named(name))
    assert name in str(result)
    assert "<b>" not in result._repr_html_()
    assert "&lt;b&gt;" in result._repr_html_()
    figure = ln.plot(result)
    figure.savefig(io.BytesIO())
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == [name]


def test_the_plot_shows_the_servers_and_the_losses():
    result = ln.optimise(ln.example("tandem-series"))
    left, right = ln.plot(result).axes
    assert [bar.get_width() for bar in left.containers[0]] == [26, 32]
    assert right.lines[0].get_xdata() == [result.routes["calls"].loss]
    with pytest.raises(ln.InputError, match="result: must come from evaluate or optimise"):
        ln.plot(ln.example("trunks"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--csv", "model.yaml"], "is the model file"),
        (["--csv", "."], "is a folder"),
        (["--csv", "nowhere/plan.csv"], "there is no folder nowhere"),
        (["--plot", "plan.doc"], "must end in one of .png"),
        (["--csv", "plan.png", "--plot", "plan.png"], "also given to --csv"),
    ],
)
def test_a_bad_destination_is_refused_first(refused, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.yaml").write_bytes(TANDEM.read_bytes())
    assert message in refused("optimise", "model.yaml", *arguments)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [TANDEM.read_bytes()]


def test_json_is_plain_ascii_whatever_the_names(capsys):
    show(result := ln.evaluate(named("Zürich 🏥")), as_json=True)
    assert (text := capsys.readouterr().out).isascii()
    assert json.loads(text) == result.to_dict()


@pytest.mark.parametrize("name", ["bay", "bay 1 [2]", "bay 1 [2, east]"])
@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_brackets_are_explained_only_where_they_hold_intervals(name, method):
    shown = repr(ln.evaluate(named(name), method=method, horizon=1000))
    assert ("Brackets hold 95% intervals" in shown) == (method == "simulate")


@pytest.mark.parametrize("count", [6, 7, 13, 50])
def test_the_plot_of_a_cycle_has_a_line_for_every_route(count):
    station = ln.Station(name="beds", cost=1, servers=3, service=ln.Exponential(mean=1))
    arrivals = ln.Periodic(step=1, rates=[0.1, 0.2])
    routes = [ln.Route(name=f"r{r}", steps=["beds"], arrivals=arrivals) for r in range(count)]
    model = ln.StationNetwork(stations=[station], routes=routes)
    panels = ln.plot(ln.evaluate(model, method="simulate", horizon=400)).axes[2:]
    assert sum(len(axes.patches) for axes in panels) == count
    if count < 40:
        names = [text.get_text() for axes in panels for text in axes.get_legend().get_texts()]
        assert names == [route.name for route in routes]
        assert all(len({p.get_edgecolor() for p in a.patches}) == len(a.patches) for a in panels)
