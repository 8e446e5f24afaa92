import numpy as np
import pytest
from known_cases import case
from links.link_oracles import small_network
from simulations import assert_near, use_kernel

from lossnets import InputError, LinkNetwork, evaluate, example
from lossnets_book.links.networks import generated


def test_intervals_cover_the_exact_values():
    losses, utilisations = [], []
    for seed in range(300):
        uses, loads, capacities = small_network(seed)
        model = LinkNetwork.from_matrix(uses, loads, capacities + 3)
        exact = evaluate(model, method="exact")
        found = evaluate(model, method="simulate", horizon=3000, seed=seed)
        low, high = found.routes["R1"].loss_ci
        losses.append(low <= exact.routes["R1"].loss <= high)
        if (uses[0] * loads).any():
            low, high = found.links["L1"].utilisation_ci
            utilisations.append(low <= exact.links["L1"].utilisation <= high)
    # Three standard deviations of a share of 300 either side of 95%.
    assert 0.912 < np.mean(losses) < 0.988
    assert np.mean(utilisations) > 0.912


def test_one_seed_gives_one_result_whatever_the_jobs():
    def run(**options):
        return evaluate(example("trunks"), method="simulate", horizon=4e4, **options)

    assert run(jobs=1).to_dict() == run(jobs=3).to_dict() != run(seed=1).to_dict()


def test_counts_the_calls_of_the_horizon_and_the_warm_ups():
    model = LinkNetwork.from_matrix([[1]], 5, 5)
    calls = evaluate(model, method="simulate", horizon=1e4, warm_up=100).visits
    assert calls == pytest.approx(5 * (1e4 + 20 * 100), rel=0.02)


@pytest.mark.parametrize("kernel", ["fast", "event"])
@pytest.mark.parametrize("seed", range(5))
def test_each_kernel_agrees_with_the_product_form_even_on_an_idle_route(kernel, seed, monkeypatch):
    use_kernel(kernel, monkeypatch)
    uses, loads, capacities = small_network(seed)
    model = LinkNetwork.from_matrix(np.hstack([uses, uses[:, :1]]), [*loads, 0], capacities + 3)
    found = evaluate(model, method="simulate", horizon=1e5, seed=seed).routes
    for name, route in evaluate(model, method="exact").routes.items():
        assert_near(route.loss, found[name].loss, found[name].loss_ci)
        assert np.ptp(found[name].loss_ci) < 0.02


def test_an_idle_network_and_a_closed_link():
    idle = evaluate(LinkNetwork.from_matrix([[1, 3]], 0, 2), method="simulate")
    assert [route.loss for route in idle.routes.values()] == [0, 1]
    closed = evaluate(LinkNetwork.from_matrix([[1]], 1, 0), method="simulate", horizon=500)
    assert closed.routes["R1"].loss == 1
    assert closed.links["L1"].utilisation is None


def test_warns_of_few_losses():
    result = evaluate(LinkNetwork.from_matrix([[1]], 1, 20), method="simulate", horizon=100)
    assert result.routes["R1"].loss_ci[1] > 0
    assert "fewer than 100 losses" in result.warnings[0]


def test_auto_takes_the_best_method_that_is_quick():
    assert evaluate(example("trunks")).method == "exact"
    assert evaluate(generated(132, 110, 0), horizon=20).method == "simulate"
    heavy = evaluate(generated(30, 20, 0, scale=1000))
    assert (heavy.method, heavy.approximate) == ("belief-propagation", True)
    assert evaluate(generated(132, 110, 0, scale=10**6)).method == "fixed-point"
    assert evaluate(example("trunks"), warm_up=3, horizon=100).method == "simulate"
    assert evaluate(case("strict-ring"), [100] * 4).method == "simulate"
    assert evaluate(case("strict-ring"), [200] * 4).method == "importance-sampling"


def test_utilisation_is_measured_from_an_empty_start():
    """In unlimited links, the mean calls at time t are the load times 1 - exp(-t)."""
    model = LinkNetwork.from_matrix([[2]], 5000, 20_000)
    busy, (low, high) = evaluate(model, warm_up=0, horizon=20).links["L1"]
    assert abs(busy - np.exp(-1) / 2) < 1.5 * (high - low) < 0.01


@pytest.mark.parametrize(
    ("load", "options", "message"),
    [
        (1e9, {}, "use the method 'fixed-point'"),
        (1e9, {"horizon": 1}, "past the simulator's limit"),
        (1, {"horizon": 1e300}, "would never end"),
    ],
)
def test_refuses_a_run_that_cannot_finish(load, options, message):
    with pytest.raises(InputError, match=message):
        evaluate(LinkNetwork.from_matrix([[1]], load, load), method="simulate", **options)
