"""Time the methods for networks of links, against line-solver and at scale.

line-solver needs an older pandas than this project, so it runs in an environment of its own. That
is made under _build/ on first use, unless --peer names an interpreter that has it. Times are CPU
seconds, with the kernels already compiled.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

import numpy as np
import yaml

import lossnets
from lossnets.links._fixed_point import TOLERANCE
from lossnets.links._layout import Layout
from lossnets_book.links.networks import generated

PEER = ["line-solver==3.0.8.*", "pandas<3"]
PEER_RUN = """
import json, sys, time
import numpy as np
from line_solver.api.lossn.erlang import lossn_erlangfp
data, tolerance, limit = np.load(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3])
arrays = data["loads"], data["uses"], data["capacities"]
started = time.process_time()
_, loss, _, iterations = lossn_erlangfp(*arrays, tol=tolerance, max_iter=limit)
print(json.dumps([time.process_time() - started, int(iterations), loss.tolist()]))
"""
# A child inherits its parent's peak memory, so a small process starts the one that is measured.
MEASURE = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print(f"{usage.ru_utime + usage.ru_stime:.2f} s and {megabytes:.0f} MB")
"""
PEER_LIMIT = 100  # iterations: it needs far fewer, or else oscillates for ever


def peer_interpreter() -> Path:
    folder = Path(__file__).resolve().parents[1] / "_build" / "line-solver"
    python = folder / "bin" / "python"
    if not (folder / "installed").exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PEER], check=True)
        (folder / "installed").touch()
    return python


def timed(model, method, repeats):
    """The median time of the whole public call, and its result."""
    lossnets.evaluate(generated(5, 5, 0), method=method)
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = lossnets.evaluate(model, method=method)
        times.append(time.process_time() - started)
    assert result.converged
    return float(np.median(times)), result


def against_peer(python, folder, links, routes, load_factor):
    model = generated(links, routes, 0, load_factor=load_factor)
    layout, path = Layout(model), folder / "network.npz"
    uses = np.zeros((links, routes))
    uses[layout.link, layout.route] = layout.units
    np.savez(path, loads=layout.loads, uses=uses, capacities=layout.allocation(None))
    command = [python, "-c", PEER_RUN, path, str(TOLERANCE), str(PEER_LIMIT)]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    theirs, iterations, loss = json.loads(output.splitlines()[-1])
    ours, result = timed(model, "fixed-point", 21)
    gap = np.abs(result.to_frame().loss - loss).max()
    converged = iterations < PEER_LIMIT
    assert gap < 1e-8 or not converged
    print(
        f"{links:,} x {routes:,}, load {load_factor:.0%} of capacity: {1e3 * ours:.2f} ms against "
        f"{theirs:.2f} s, {theirs / ours:,.0f} times faster; line-solver "
        f"{'converged' if converged else 'had NOT converged'} after {iterations} iterations, "
        f"and the losses differ by up to {gap:.1e}",
        flush=True,
    )
    believed, result = timed(model, "belief-propagation", 3)
    (path := folder / "network.json").write_text(model.model_dump_json(exclude_none=True))
    print(
        f"  belief propagation: {believed:.3f} s for {result.iterations} sweeps, "
        f"{theirs / believed:,.0f} times faster than that; the whole command takes "
        f"{whole_command(path, 'belief-propagation')}",
        flush=True,
    )


def whole_command(path, method):
    """In a new process: starting, reading the file, solving and printing."""
    command = ["-m", "lossnets", "evaluate", path, "--method", method, "--json"]
    return subprocess.check_output([sys.executable, "-c", MEASURE, *command], text=True).strip()


def at_scale(folder, links, routes):
    model = generated(links, routes, 0)
    seconds, _ = timed(model, "fixed-point", 3)
    print(f"{links:,} x {routes:,}: the call takes {seconds:.2f} s")
    data = model.model_dump(mode="json", exclude_none=True)
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    for suffix, text in [("json", json.dumps(data)), ("yaml", yaml.dump(data, Dumper=dumper))]:
        (path := folder / f"network.{suffix}").write_text(text)
        print(f"  the command, from {suffix}: {whole_command(path, 'fixed-point')}", flush=True)


def sizing():
    """Wall-clock seconds, on all cores."""
    lossnets.optimise(lossnets.example("trunks"), evaluator="importance-sampling")
    for links, routes, widest, target in [
        (132, 110, 1, 1e-2),
        (132, 110, 20, 1e-9),
        (1000, 2000, 1, 1e-2),
    ]:
        uses, loads, _ = generated(links, routes, 0, widest=widest).to_matrix()
        model = lossnets.LinkNetwork.from_matrix(uses, loads, max_loss=target)
        started, result = time.perf_counter(), lossnets.optimise(model)
        seconds = time.perf_counter() - started
        print(
            f"{links:,} x {routes:,}, calls of up to {widest}, targets of {target:g}: "
            f"{result.targets_status} by {result.evaluated_by} in {seconds:.0f} s",
            flush=True,
        )


def simulation():
    """The whole of `evaluate` on one core, for at least ten million calls."""
    models = {"The trunks example": lossnets.example("trunks")}
    for links, routes in [(132, 110), (1000, 2000), (10_000, 20_000)]:
        models[f"{links:,} x {routes:,}"] = generated(links, routes, 0)
    for name, model in models.items():
        costs = []
        for _ in range(3):
            started = time.process_time()
            calls = lossnets.evaluate(model, method="simulate", warm_up=2, jobs=1).visits
            costs.append((time.process_time() - started) / calls * 1e9)
        print(f"{name}: {min(costs):.0f} ns a call", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path, help="a Python interpreter that has line-solver")
    python = parser.parse_args().peer or peer_interpreter()
    with tempfile.TemporaryDirectory() as name:
        print("The fixed point at scale (links x routes)")
        at_scale(Path(name), 10_000, 20_000)
        print("The slice method, for every route of 132 x 110")
        for scale, load_factor in [(1, 1), (10, 1), (1, 2), (10, 1.5)]:
            seconds, _ = timed(
                generated(132, 110, 0, scale=scale, load_factor=load_factor), "slice", 1
            )
            print(f"loads up to {20 * scale}, times {load_factor}: {seconds:.2f} s", flush=True)
        print(f"The fixed point against line-solver, both to a tolerance of {TOLERANCE:g}")
        for case in [(132, 110, 0.7), (132, 110, 1), (1000, 2000, 0.7)]:
            against_peer(python, Path(name), *case)
    print("Simulation")
    simulation()
    print("Sizing")
    sizing()


if __name__ == "__main__":
    main()
