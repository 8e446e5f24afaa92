"""Times, rates and shares as people write them."""

import pickle

import pytest
from known_cases import case
from station_networks import changed, single

import lossnets as ln


def own(service):
    return changed(case("outliers"), routes=[{}, {"service": service}])


def timed(unit="hour", cost=0, **parts):
    data = single().model_dump(exclude_none=True) | {"time_unit": unit}
    data["stations"][0].update(cost=cost, service=parts.pop("service", ln.Exponential(mean=1)))
    data["routes"][0].update(parts)
    return ln.StationNetwork(**data)


@pytest.mark.parametrize(
    ("written", "bare"),
    [
        (ln.Exponential(mean="120 min"), ln.Exponential(mean=2)),
        (ln.Exponential(rate="3/min"), ln.Exponential(rate=180)),
        (ln.Deterministic(rate="48 per day"), ln.Deterministic(rate=2)),
        (ln.Deterministic(rate="5 / 15 min"), ln.Deterministic(rate=20)),
        (ln.Gamma(mean="1.5D", sd="90min"), ln.Gamma(mean=36, sd=1.5)),
        (ln.Coxian(mean="2 days", sd=48), ln.Coxian(mean=48, sd=48)),
        (ln.Lognormal(mean=1, cv="80%"), ln.Lognormal(mean=1, cv=0.8)),
        (ln.Uniform(low="30 minutes", high=1), ln.Uniform(low=0.5, high=1)),
        (ln.Empirical(values=["1 week", 2, "1.8e3 s"]), ln.Empirical(values=[168, 2, 0.5])),
        (ln.Periodic(step="15 min", rates=["1/s", 7]), ln.Periodic(step=0.25, rates=[3600, 7])),
        (
            ln.MMPP(rates=["1/min", 2], generator=[["-1/min", 60], [1, -1]]),
            ln.MMPP(rates=[60, 2], generator=[[-60, 60], [1, -1]]),
        ),
    ],
)
def test_a_network_turns_units_into_its_own(written, bare):
    assert timed(arrivals=written).routes[0].arrivals == bare
    assert timed(arrivals=written.model_dump()).routes[0].arrivals == bare
    assert timed(arrivals=pickle.loads(pickle.dumps(written))).routes[0].arrivals == bare


def test_units_reach_costs_sources_and_a_routes_own_service():
    model = ln.StationNetwork(
        routing="series",
        time_unit=" Days",
        sources={"all": ln.Poisson(rate="2/h")},
        stations=[ln.Station(name="a", cost="700/week", service=ln.Exponential(mean=1))],
        routes=[
            ln.Route(
                name="r",
                path=["a"],
                arrivals=ln.Share(source="all", share="12.5 %"),
                service={"a": ln.Exponential(mean="12 h")},
                max_loss="0.7%",
            )
        ],
    )
    (route,) = model.routes
    assert (model.time_unit, model.stations[0].cost, model.sources["all"].rate) == ("day", 100, 48)
    assert (route.arrivals.share, route.service["a"].mean, route.max_loss) == (0.125, 0.5, 0.007)
    assert ln.StationNetwork(**model.model_dump()) == model


def test_links_take_percentages():
    assert ln.LinkRoute(name="r", load=1, uses={"a": 1}, max_loss="2%").max_loss == 0.02


@pytest.mark.parametrize("kind", [ln.Gamma, ln.Lognormal, ln.Coxian])
def test_sd_is_cv_times_the_mean(kind):
    results = [
        ln.evaluate(single(arrivals=kind(mean=0.125, **spread)), method="simulate", horizon=1e3)
        for spread in [{"sd": 0.25}, {"cv": 2}]
    ]
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: single(ln.Exponential(mean="2 h")), r"stations\[0\].service.mean: .*'time_unit'"),
        (lambda: timed(service=ln.Uniform(low=2, high="30 min")), r"service.high: 0.5 is below"),
        (lambda: timed(service=ln.Coxian(mean=2, sd="30 min")), r"service.sd: a coxian needs"),
        (lambda: timed(waiting_room=3), "no waiting rooms.* Ciw"),
        (lambda: timed("fortnight"), "time_unit: unknown unit of time"),
        (lambda: ln.Exponential(mean="3/h"), "mean: must be a time"),
        (lambda: ln.Exponential(rate="3 h"), "rate: must be a rate"),
        (lambda: ln.Exponential(rate="3/0 h"), "over no time"),
        (lambda: ln.Exponential(mean="3 m"), "minutes or months"),
        (lambda: ln.Exponential(mean="3 huors"), "did you mean 'hour'"),
        (lambda: ln.Exponential(mean="-3 h"), "must be greater than 0"),
        (lambda: ln.Exponential(mean="5%"), "must be a number"),
        (lambda: single(max_loss="105%"), "must be at most 1"),
        (lambda: ln.Gamma(mean=1, cv=1, sd=1), "exactly one of 'cv' and 'sd'"),
        (lambda: ln.Gamma(mean=1, sd=2000), "1,000 times the mean"),
        (lambda: ln.Periodic(step=1, rates=[0, 0]), "at least one rate"),
        (lambda: ln.evaluate(single(), horizon="3 days"), "horizon: .*'time_unit'"),
        (lambda: ln.ordered.optimise(ln.Poisson(rate="3/h")), "bare numbers"),
        (lambda: own({"acute": ln.Exponential(mean=1)}), "'acute' is not on the path"),
        (lambda: own({"type": "exponential", "mean": 1}), "must name each station"),
    ],
)
def test_mistakes_are_named(build, message):
    with pytest.raises(ln.InputError, match=message):
        build()
