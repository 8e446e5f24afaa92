"""`demand` and `stays`, against models that were scaled by hand."""

import re

import numpy as np
import pandas as pd
import pytest
from known_cases import CASES, case
from station_networks import changed, single

import lossnets as ln

PATHWAY = CASES / "pathway.yaml"


def test_each_combination_is_erlangs_formula_at_its_load():
    result = ln.evaluate(single(), demand=["100%", 1.1, "1.25"], stays=[1, "80 %"])
    assert [case[:2] for case in result.rows] == [(d, s) for d in (1, 1.1, 1.25) for s in (1, 0.8)]
    for demand, stays, found, _ in result.rows:
        truth = ln.erlang.blocking(10 * demand * stays, 12)
        assert found.routes["calls"].loss == pytest.approx(truth)
    table = result.to_frame()
    assert table.loss.tolist() == [case.result.routes["calls"].loss for case in result.rows]
    assert table.stays.tolist() == [1, 0.8] * 3


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (ln.Poisson(mean=0.2), ln.Poisson(mean=0.1)),
        (ln.Gamma(rate=5, sd=0.4), ln.Gamma(rate=10, sd=0.2)),
        (ln.Uniform(low=0.125, high=0.25), ln.Uniform(low=0.0625, high=0.125)),
        (ln.Empirical(values=[0.1, 0.3]), ln.Empirical(values=[0.05, 0.15])),
        (ln.Periodic(step=2, rates=[2, 8]), ln.Periodic(step=2, rates=[4, 16])),
        (ln.MMPP(rates=[2, 8], switch_rate=1), ln.MMPP(rates=[4, 16], switch_rate=1)),
    ],
)
def test_demand_scales_any_arrivals_but_not_their_cycle_or_their_bursts(before, after):
    options = {"method": "simulate", "horizon": 400}
    scaled = ln.evaluate(single(arrivals=before), demand="200%", **options)
    assert scaled == ln.evaluate(single(arrivals=after), **options)


def test_every_service_and_every_source_is_scaled_but_no_pause():
    def model(demand, stays):
        def service(mean):
            return ln.Exponential(mean=mean * stays)

        stations = [ln.Station(name=name, cost=1, servers=2, service=service(1)) for name in "ab"]
        share = {"source": "load", "share": 0.5}
        step = {"first_of": ["a", {"uses": "b", "service": service(2)}]}
        retry = ln.Retry(attempts=2, after=ln.Exponential(mean=0.25))
        routes = [
            ln.Route(name="after", path=["b"], service={"b": service(2)}, arrivals=share),
            ln.Route(name="service", steps=[step], arrivals=share, retry=retry),
        ]
        sources = {"load": ln.Poisson(rate=2 * demand)}
        return ln.StationNetwork(
            routing="series", sources=sources, stations=stations, routes=routes
        )

    assert ln.evaluate(model(1, 1), demand=2, stays=0.5) == ln.evaluate(model(2, 0.5))


def test_a_links_load_is_scaled_by_both():
    model = ln.LinkNetwork.from_matrix([[1]], 10, max_loss=0.01)
    result = ln.optimise(model, demand=[1, 3], stays=0.5)
    assert [c.result.capacities["L1"] for c in result.rows] == ln.erlang.servers(
        [5, 15], 0.01
    ).tolist()
    assert "capacity of L1" in repr(result)


def test_the_json_has_a_whole_result_for_each_case(run):
    rows = run("optimise", PATHWAY, "--demand", "100%,110%", "--stays", "90%", "--json")["rows"]
    alone = run("optimise", PATHWAY, "--demand", "110%", "--stays", "90%", "--json")
    assert [(row["demand"], row["stays"]) for row in rows] == [(1, 0.9), (1.1, 0.9)]
    assert rows[1] == {"demand": 1.1, "stays": 0.9} | alone


def test_the_table_puts_the_cases_side_by_side_and_marks_a_missed_target():
    model = changed(single(max_loss=0.125))
    assert repr(ln.evaluate(model, demand=[1, 1.1])).splitlines()[2:] == [
        "demand                            100%        110%",
        "value per unit of time         6.40261     6.85216",
        "utilisation of desk           0.733551    0.771014",
        "loss of calls (target 0.125)  0.119739  * 0.158894",
        "",
        "* Not shown to be within its target.",
    ]


def test_each_interval_stands_under_its_figure():
    result = ln.evaluate(single(), demand=[1, 2], method="simulate", horizon=2e4)
    headline, *_, figures, intervals = repr(result).splitlines()
    assert headline.endswith("Brackets hold 95% intervals.")
    assert figures.startswith("loss of calls")
    assert len(figures) == len(intervals)
    shown = np.array(
        [figures.split()[-2:], *zip(*re.findall(r"\[(\S+), (\S+)\]", intervals), strict=True)]
    )
    routes = [case.result.routes["calls"] for case in result.rows]
    np.testing.assert_allclose(shown.T.astype(float), [[r.loss, *r.loss_ci] for r in routes], 0.01)


def test_an_approximation_marks_every_target():
    result = ln.evaluate(ln.example("trunks"), method="fixed-point", demand=[0.1, 0.2])
    assert repr(result).count("* ") == 2 * len(ln.example("trunks").routes) + 1


def test_a_case_with_no_plan_leaves_the_others_standing():
    model = changed(single(reward=0, max_loss=0.01), [{"max_servers": 19}])
    result = ln.optimise(model, demand=[1, 2])
    assert (result.rows[0].result.servers, result.rows[1].result) == ({"desk": 18}, None)
    assert result.warnings[0].startswith("with demand 200%, route 'calls' cannot meet")
    assert "max_servers" in result.to_dict()["rows"][1]["error"]
    assert len(ln.plot(result).axes[0].patches) == 1
    with pytest.raises(ln.InputError, match="cannot meet"):
        ln.optimise(model, demand=[2, 3])


def test_an_interruption_stops_the_later_cases_too():
    def interrupt(doing, done):
        if not seen:
            seen.append(done)
            raise KeyboardInterrupt

    seen = []
    rows = ln.optimise(case("pathway"), demand=[1, 2], progress=interrupt).rows
    assert (rows[0].result.stopped, rows[1].result) == ("interrupted", None)


@pytest.mark.parametrize("command", ["evaluate", "optimise"])
def test_the_files_hold_every_case(command, run, tmp_path):
    table, picture = tmp_path / "cases.csv", tmp_path / "cases.png"
    run(command, PATHWAY, "--stays", "80%,100%", "--csv", table, "--plot", picture, "--json")
    routes = pd.read_csv(table).query("kind == 'route'")
    assert routes[["name", "stays"]].to_numpy().tolist() == [
        [name, stays] for stays in (0.8, 1) for name in ("critical", "medical")
    ]
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_plot_has_a_bar_for_each_case():
    result = ln.optimise(case("pathway"), demand=[1, 1.2])
    servers, losses = ([bar.get_width() for bar in axes.patches] for axes in ln.plot(result).axes)
    assert servers == result.to_frame("station").servers.tolist()
    assert losses == result.to_frame("route").loss.tolist()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("100,110", "such as 110% or 1.1 for a tenth more, not '100'"),
        ("+10%", "for a tenth more, not '+10%'"),
        ("lots", "not 'lots'"),
        ("100%,", "not ''"),
        ("0%", "greater than 0"),
        ("100%,1", "the scale '100%' appears twice"),
    ],
)
def test_a_scale_that_is_unclear_is_refused(given, message, refused):
    assert message in refused("evaluate", PATHWAY, "--demand", given)
