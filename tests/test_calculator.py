"""`erlang.solve` and ``lossnets erlang``, against chains and plain iteration."""

import math
from fractions import Fraction

import numpy as np
import pytest

from lossnets import InputError, erlang


@pytest.mark.parametrize(
    ("arguments", "key", "value"),
    [
        ("--rate|180/h|--service|4 min|--blocking|1%", "servers", 20),
        ("--rate|3|--service|4|--blocking|0.01", "servers", 20),
        ("--carried|18|--servers|22", "load", 20.304589),
        ("--sources|20|--load|5|--servers|6", "blocking", 0.102383),
        ("--sources|20|--load|5|--blocking|1%", "servers", 9),
        ("--load|15|--servers|16|--retry|50%", "blocking", 0.194052),
        ("--load|15|--blocking|1%|--retry|50%", "servers", 24),
    ],
)
def test_the_known_cases(run, arguments, key, value):
    assert run("erlang", *arguments.split("|"), "--json")[key] == pytest.approx(value, abs=5e-7)


def test_a_range_gives_a_row_for_each_value(run):
    rows = run("erlang", "--load", 10, "--servers", "12:14", "--json")["rows"]
    assert [r["blocking"] for r in rows] == pytest.approx([0.119739, 0.084339, 0.056819], abs=5e-7)
    assert rows[1] == run("erlang", "--load", 10, "--servers", 13, "--json")
    assert len(run("erlang", "--load", 10, "--servers", "12:14").splitlines()) == 4
    both = "--rate", "60:180:60/h", "--service", "4 min", "--blocking", "0.1%:0.3%:0.1%"
    assert run("erlang", *both).split()[:2] == ["rate", "target"]
    rows = run("erlang", *both, "--json")["rows"]
    assert [r["load"] for r in rows] == pytest.approx([4] * 3 + [8] * 3 + [12] * 3)
    assert rows[-1]["servers"] == erlang.servers(12, "0.3%")


@pytest.mark.parametrize(
    ("sources", "load", "servers"), [(20, 5, 6), (2, 9, 1), (400, 3000, 40), (3000, 900, 1200)]
)
def test_engset_is_the_share_of_calls_in_its_chain(sources, load, servers):
    each = Fraction(load, sources)
    weights = [math.comb(sources, n) * each**n for n in range(servers + 1)]
    calls = [weight * (sources - n) for n, weight in enumerate(weights)]
    busy = sum(n * weight for n, weight in enumerate(weights)) / sum(weights)
    result = erlang.solve(load=load, servers=servers, sources=sources)
    assert result["blocking"] == pytest.approx(float(calls[-1] / sum(calls)), rel=1e-9, abs=0)
    assert result["carried"] == pytest.approx(float(busy))


def test_many_sources_are_erlang_b():
    result = erlang.solve(load=2e4, servers=20_100, sources=1e9)
    assert result["blocking"] == pytest.approx(erlang.blocking(2e4, 20_100), rel=0.01)


@pytest.mark.parametrize("retry", [0, 0.3, 1])
def test_retries_are_the_limit_of_adding_them_to_the_load(retry):
    attempts = 15
    for _ in range(2000):
        attempts = 15 + retry * attempts * erlang.blocking(attempts, 17)
    assert erlang.solve(load=15, servers=17, retry=retry)["attempts"] == pytest.approx(attempts)


@pytest.mark.parametrize("model", [{}, {"retry": 0.6}, {"retry": "100%"}, {"sources": 40}])
def test_any_two_give_the_third(model):
    whole = erlang.solve(load=14, servers=16, **model)
    load, carried, blocking = whole["load"], whole["carried"], whole["blocking"]
    for two in [
        {"carried": carried, "servers": 16},
        {"blocking": blocking, "servers": 16},
        {"load": load, "blocking": blocking * 1.0001},
        {"carried": carried, "blocking": blocking * 1.0001},
    ]:
        assert erlang.solve(**two, **model) == pytest.approx(whole)
    for traffic in [{"load": load}, {"carried": carried}]:
        assert erlang.solve(**traffic, blocking=blocking * 0.9999, **model)["servers"] == 17


def test_arrays_broadcast():
    result = erlang.solve(rate=[["60/h"], ["120/h"]], service="5 min", servers=range(3, 6))
    assert result["blocking"] == pytest.approx(erlang.blocking([[5], [10]], np.arange(3, 6)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate": "3/h", "servers": 2}, "together"),
        ({"rate": "3/h", "service": 4, "servers": 2}, "to both"),
        ({"rate": "3 h", "service": "4 h", "servers": 2}, "rate: must be a rate"),
        ({"load": 1, "carried": 1, "servers": 2}, "only one"),
        ({"carried": 2, "servers": 2}, "below the 2 servers"),
        ({"load": 3, "servers": 2, "retry": 1}, "if everyone tries again"),
        ({"load": 3, "servers": 2, "retry": 50}, "from 0 to 100%"),
        ({"load": 3, "servers": 2, "retry": 0.5, "sources": 9}, "not both"),
        ({"load": 3, "servers": 2.5, "sources": 9}, "must be whole"),
        ({"load": 3, "servers": 2, "sources": 0}, "sources: must be a whole number"),
        ({"carried": 9, "blocking": 0.1, "sources": 9}, "the most that can be busy"),
        ({"servers": 9, "blocking": 0.1, "sources": 9}, "below the sources"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        erlang.solve(**arguments)


@pytest.mark.parametrize(
    "text", ["14:12", "1:", "1:5:0", "1:2:3:4", "a:b", "1:1e9", "0:03:30", "1h:3d", "1:1e99"]
)
def test_bad_ranges(refused, text):
    assert "range" in refused("erlang", "--load", 1, "--servers", text)


def test_with_sources_a_rate_is_the_measured_one_and_a_load_is_that_of_idle_sources(run):
    measured = "erlang", "--rate", "180/h", "--service", "4min", "--sources", 40
    enough = run(*measured, "--blocking", "1%", "--json")
    assert (enough["servers"], enough["attempts"]) == (19, pytest.approx(12))
    assert enough["blocking"] == pytest.approx(0.006294, abs=5e-7)
    assert run(*measured, "--servers", 16, "--json")["blocking"] == pytest.approx(
        0.042939, abs=5e-7
    )
    assert {"load", "attempts"} <= set(run(*measured, "--servers", 16).split())
    assert erlang.solve(load=12, sources=40, blocking="1%")["servers"] == 16


@pytest.mark.parametrize("seed", range(30))
def test_the_rate_of_attempts_in_engsets_chain_gives_back_its_load_and_its_servers(seed):
    rng = np.random.default_rng(seed)
    sources, each = int(rng.integers(2, 60)), 10 ** rng.uniform(-2, 1)
    servers = int(rng.integers(1, sources))
    weights = np.array([float(math.comb(sources, n)) * each**n for n in range(servers + 1)])
    calls = each * weights * (sources - np.arange(servers + 1)) / weights.sum()
    traffic = {"rate": calls.sum(), "service": 1, "sources": sources}
    result = erlang.solve(**traffic, servers=servers)
    assert result["load"] == pytest.approx(each * sources)
    assert result["blocking"] == pytest.approx(calls[-1] / calls.sum(), rel=1e-9)
    assert erlang.solve(**traffic, blocking=result["blocking"] * (1 + 1e-9))["servers"] == servers


@pytest.mark.parametrize("given", [{"blocking": "1%"}, {"servers": 10}])
def test_more_attempts_than_the_sources_could_make_are_refused(given):
    with pytest.raises(InputError, match="rate: 10 sources cannot attempt 12 erlangs"):
        erlang.solve(rate=3, service=4, sources=10, **given)
