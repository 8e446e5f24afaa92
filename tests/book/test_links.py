"""The calculations behind the chapters on Jung et al., against independent ones."""

import numpy as np
import pandas as pd
import pytest
import topohub
from chapter_code import defined
from links.link_oracles import enumerated, losses, random_uses
from scipy import integrate, special

from lossnets import InputError, LinkNetwork, erlang
from lossnets_book.links import networks, scaling

model, small, rates, region, large = (
    defined(f"links/{name}")
    for name in ("model", "small-network", "rates", "capacity-region", "large-networks")
)


@pytest.mark.parametrize("seed", range(8))
def test_the_plain_methods_match_the_library_on_other_networks(seed):
    rng = np.random.default_rng(seed)
    arrays = random_uses(rng, 3, 3), rng.uniform(0.5, 5, 3), rng.integers(3, 10, 3)
    for function, method in [
        (model.exact, "exact"),
        (model.fixed_point, "fixed-point"),
        (model.one_point, "one-point"),
        (model.slice_method, "slice"),
        (model.three_point, "slice-3"),
    ]:
        assert function(*arrays) == pytest.approx(losses(*arrays, method), abs=1e-6)


@pytest.mark.parametrize("formula", small.FORMULAS.values())
def test_a_naive_formula_is_right_until_it_overflows(formula):
    assert formula(100.0, 110) == pytest.approx(erlang.blocking(100, 110))
    assert formula(171.0, 171) == 0


@pytest.mark.parametrize(
    ("loads", "crossings"), [(small.ASYMMETRIC, [49, 57]), (small.SYMMETRIC, [48, 57])]
)
def test_the_curves_cross_only_with_overflow(loads, crossings):
    scales = [47, 48, 49, 56, 57, 70]
    study = scaling.scaled(lambda n: small.small(loads, n), scales)
    for name, formula in small.FORMULAS.items():
        study[name] = np.ravel([small.printed_iteration(loads, n, erlang=formula) for n in scales])
    error = scaling.errors(study)
    assert scaling.ahead_from(error.slice, error["fixed-point"]) is None
    assert [scaling.ahead_from(error.slice, error[name]) for name in small.FORMULAS] == crossings


def test_a_coarse_stop_leaves_the_loads_unthinned():
    early = small.printed_iteration(small.ASYMMETRIC, 70, tolerance=0.1)
    own, shared = erlang.blocking(140, 140), erlang.blocking(210, 210)
    assert early == pytest.approx([1 - (1 - own) * (1 - shared), shared], abs=1e-6)


def test_the_closed_forms_of_the_limits_match_quadrature():
    x = (np.arange(-12_000, 12_000) + 0.5) / 1000

    def constants(mass_below):
        first = np.exp(-(x**2) / 4) * (x < 0) * mass_below(-x)
        second = np.exp(-(x**2) / 2) * mass_below(np.minimum(-x, 0) / np.sqrt(2))
        return -np.array([np.average(x, weights=w) for w in (first, second)]) / small.ASYMMETRIC

    limits = small.limits()
    assert limits["exact"] == pytest.approx(constants(special.ndtr), abs=1e-6)
    heights = constants(lambda b: np.exp(-(np.minimum(b, 0) ** 2) / 2))
    assert limits["slice"] == pytest.approx(heights, abs=1e-6)


def test_a_rate_needs_scales_beyond_the_papers():
    scales = 2 ** np.arange(8)
    error = pd.Series(3 / np.sqrt(scales), scales)
    assert scaling.rates([error]) == pytest.approx([-0.5])
    assert scaling.rates([error.loc[:64]]) is None


def test_the_product_form_solves_the_variational_problem():
    score, sigma, log_w = rates.best_score(rates.CRITICAL)
    assert score == pytest.approx(special.logsumexp(log_w), abs=1e-6)
    assert sigma == pytest.approx(special.softmax(log_w), abs=1e-6)


def test_concentration_matches_a_sum_over_all_states():
    loads, n, mode = np.array([4.0, 1.5]), 5, np.array([2.0, 1.0])
    calls, chance = model.product_form(rates.USES, n * loads, n * rates.CAPACITIES)
    squares = ((calls / n - mode) ** 2).sum(axis=1)
    tail = max(s * chance[squares >= s].sum() for s in squares)
    gap = abs(-np.log(chance[0]) / n - rates.q(mode, loads).sum())  # the empty state weighs 1
    assert rates.concentration(loads, n) == pytest.approx({"Lemma 7": tail, "Lemma 9": gap})


def test_continuous_means_match_quadrature():
    n = 16

    def integral(power):
        def density(y, x):
            return x**power * np.exp(rates.q(x, 2 * n) + rates.q(y, n) - 3 * n) / np.sqrt(x * y)

        return integrate.dblquad(density, 1, 2 * n, 1, lambda x: min(2 * n, 3 * n - x), epsabs=1e-5)

    mean = integral(1)[0] / integral(0)[0] / n
    assert rates.continuous_means(rates.CRITICAL, n)[0] == pytest.approx(mean, rel=1e-4)


def test_a_ray_moment_tends_to_laplaces_value():
    # Straight down from (2, 1) the density tends to exp(-N t² / 2) / √2.
    moments = [rates.ray_moment(1.5 * np.pi, m, 4096) for m in (1, 2)]
    assert moments == pytest.approx([2**-0.5, 1], rel=0.02)


def test_lemma_8_holds_only_with_its_half():
    assert rates.least_fall() == pytest.approx(0.75, abs=0.002)


@pytest.mark.parametrize("pair", [(0, 4), (3, 0), (5, 3), (4, 7), (9, 20)])
def test_the_single_sum_gives_the_worse_exact_loss(pair):
    expected = enumerated(region.USES, [4, 2], np.array([*pair, 4])).max()
    assert region.worse_loss(2, *pair) == pytest.approx(expected)


def test_the_region_starts_at_the_carried_load():
    # At a loss of 5%, the links carry 19 and 28.5 erlangs, or by the theorem's bound a little less.
    assert region.in_region(10, 0.05, [(19, 29), (18, 29), (19, 28)]) == [True, False, False]


def test_the_restored_factor_gives_the_fixed_point():
    assert region.wide_call_loss(10, 2, 20, True) == pytest.approx(0.201168, abs=1e-6)
    assert region.wide_call_loss(10, 1, 12, False) == pytest.approx(erlang.blocking(10, 12))


@pytest.mark.parametrize("family", large.FAMILIES.values())
def test_the_sparse_generator_makes_the_chapters_draws(family):
    links, routes, widest = family
    plain = large.generate(*family, sharing=1.5, seed=3)
    sparse = networks.generated(links, routes, 3, shared=1.5, widest=widest)
    assert sparse == LinkNetwork.from_matrix(*plain)
    assert all(map(np.array_equal, sparse.to_matrix(), plain))


def test_a_backbone_is_on_the_boundary():
    uses, loads, capacities = large.backbone("polska").to_matrix()
    assert uses.shape == (18, 66)
    assert (uses @ loads / capacities).max() == pytest.approx(1)


@pytest.mark.parametrize("name", ["france", "atlanta", "india35", "polska", "abilene"])
def test_a_backbones_routes_are_shortest_on_its_drawing_or_on_the_globe(name):
    graph = topohub.get(f"sndlib/{name}")
    places = np.array([node["pos"] for node in graph["nodes"]])
    ends = np.array([(edge["source"], edge["target"]) for edge in graph["edges"]])
    lengths = np.linalg.norm(places[ends[:, 0]] - places[ends[:, 1]], axis=1)
    if name in ("polska", "abilene"):
        lengths = np.array([edge["dist"] for edge in graph["edges"]])
    apart = np.where(np.eye(len(places)), 0, np.inf)
    apart[ends[:, 0], ends[:, 1]] = apart[ends[:, 1], ends[:, 0]] = lengths
    for via in range(len(places)):  # Floyd and Warshall
        apart = np.minimum(apart, apart[:, [via]] + apart[[via]])
    # A link that is no shortest way between its own ends is on no route.
    lengths = lengths[np.isclose(lengths, apart[ends[:, 0], ends[:, 1]])]
    shortest = [apart[a, b] for a, row in graph["graph"]["demands"].items() for b in row]
    assert lengths @ large.backbone(name).to_matrix()[0] == pytest.approx(shortest)


def test_a_misspelt_backbone_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"no backbone 'frnace'; choose from .* france, "):
        large.backbone("frnace")
