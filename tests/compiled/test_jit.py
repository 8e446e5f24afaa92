"""The cache of compiled kernels, through upgrades and on a disk that cannot be written."""

import json
import os
import subprocess
import sys

import pytest
from package_copy import copy_package, edit

import lossnets as ln
from lossnets._installation import PACKAGE

# Prints a station's simulated loss, and how many kernels came from the cache.
SIMULATE = """
import lossnets as ln
desk = ln.Station(name="desk", cost=0, servers=12, service=ln.Gamma(mean=1, cv=0.5))
calls = ln.Route(name="calls", path=["desk"], arrivals=ln.Poisson(rate=10))
model = ln.StationNetwork(routing="series", stations=[desk], routes=[calls])
loss = ln.evaluate(model, method="simulate", horizon=5e4).routes["calls"].loss
from lossnets._simulator.run import _run
print([loss, _run.stats.cache_hits.total()])
"""
# The same for one duration of 1: a small kernel, which takes a helper from another file.
DRAW = """
import numpy as np, lossnets as ln
from lossnets._compiled.random import generators
from lossnets._compiled.samplers import draw, duration_table
from lossnets._compiled.jit import compiled
draw = compiled(draw.py_func)
table, pool = duration_table([ln.Empirical(values=[1, 2])])
rng = generators(np.random.SeedSequence(0), 1)[0]
print([min(draw(table[0], pool, rng) for _ in range(100)), draw.stats.cache_hits.total()])
"""
NOTICE = (
    "lossnets: compiling this method for your machine, which takes a few seconds. "
    "Later runs skip this.\n"
)
UNIFORM, ALWAYS_HIGH = "return np.int64(bits(rng) >> uint64(11)) * 2.0**-53", "return 0.75"


@pytest.fixture
def package(tmp_path):
    return copy_package(tmp_path)


def run(script, package, notice=NOTICE, **settings):
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    result = subprocess.run(
        [sys.executable, "-B", "-c", script],
        cwd=package.parent,
        env=environment | settings,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    value, from_cache = json.loads(result.stdout)
    assert result.stderr == ("" if from_cache else notice)
    return [value, from_cache]


def near_erlang(load):
    return pytest.approx(ln.erlang.blocking(load, 12), rel=0.05)


@pytest.mark.slow
def test_a_change_to_a_helper_reaches_the_kernels_that_hold_it(package):
    assert run(SIMULATE, package) == [near_erlang(10), 0]
    assert run(SIMULATE, package) == [near_erlang(10), 1]
    before = set(package.rglob("*.nb[ic]"))
    edit(package / "_compiled" / "random.py", "return boost * d * v", "return boost * d * v * 2")
    assert run(SIMULATE, package) == [near_erlang(20), 0]
    assert not before & set(package.rglob("*.nb[ic]"))


@pytest.mark.slow
def test_what_numbas_own_cache_holds_is_never_loaded(package):
    """That is what version 0.1.0 leaves behind."""
    jit, random = package / "_compiled" / "jit.py", package / "_compiled" / "random.py"
    ours = jit.read_bytes()
    jit.write_text(
        "import functools, numba\ncompiled = functools.partial(numba.njit, cache=True)\n"
        "helper = inlined = numba.njit"
    )
    assert run(DRAW, package, notice="") == [1, 0]
    edit(random, UNIFORM, ALWAYS_HIGH)
    assert run(DRAW, package) == [1, 1]  # stale
    jit.write_bytes(ours)
    assert run(DRAW, package) == [2, 0]


@pytest.mark.slow
def test_an_upgrade_under_a_running_process_spoils_no_cache(package):
    random = package / "_compiled" / "random.py"
    upgrade = (
        f"import lossnets, pathlib; path = pathlib.Path({str(random)!r})\n"
        f"path.write_text(path.read_text().replace({UNIFORM!r}, {ALWAYS_HIGH!r}))"
    )
    assert run(upgrade + DRAW, package, notice="") == [2, 0]
    edit(random, ALWAYS_HIGH, UNIFORM)
    assert run(DRAW, package) == [1, 0]


@pytest.mark.slow
def test_with_nowhere_to_write_a_simulation_compiles_without_a_cache(package):
    # A file in a folder's place bars even the superuser, whom permissions do not.
    for module in package.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    (barred := package.parent / "home").touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(barred))
    assert run(SIMULATE, package, notice="", **homes) == [near_erlang(10), 0]
    assert not list(package.parent.rglob("*.nb[ic]"))
    cache = homes | {"NUMBA_CACHE_DIR": str(package.parent / "cache")}
    assert [run(DRAW, package, **cache) for _ in range(2)] == [[1, 0], [1, 1]]


def test_no_kernel_is_cached_in_any_other_way():
    direct = [path.name for path in PACKAGE.rglob("*.py") if "jit(" in path.read_text("utf-8")]
    assert direct == ["jit.py"]


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 16]) + content[middle + 1 :]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda _: b""),
        ("nbi", lambda content: content[:50]),
        ("nbc", lambda _: b"not a kernel"),
        ("nbc", flipped),
    ],
)
def test_a_damaged_file_is_compiled_again_and_replaced(package, suffix, damage):
    assert run(DRAW, package) == [1, 0]
    for path in package.rglob(f"*.{suffix}"):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(DRAW, package) for _ in range(2)] == [[1, 0], [1, 1]]


@pytest.mark.slow
def test_a_full_disk_costs_only_the_cache(package):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))\n"
    assert [run(script, package) for script in (full + DRAW, DRAW, DRAW)] == [
        [1, 0],
        [1, 0],
        [1, 1],
    ]
