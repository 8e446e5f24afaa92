"""How often splitting's 95% intervals hold the exact loss, and how wide they are.

The exit status is 1 if, over all the networks, they hold it less than 90% of the time.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

import lossnets as ln

sys.path.append(str(Path(__file__).with_name("planning")))
import networks
import problems


def cases():
    """Yield each network's name, the network, its servers, and its first route's exact loss."""
    for name, model, best in problems.family("strict"):
        yield name, model, best["servers"], networks.pooled_loss(model, best["servers"])
    for name, servers in [("retry", [24]), ("reserve", [38]), ("pathway", [18, 3, 23])]:
        model = ln.read_model(Path(__file__).parents[1] / f"tests/cases/{name}.yaml")
        first, *_ = ln.evaluate(model, servers, method="exact").routes.values()
        yield name, model, servers, first.loss


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, metavar="N", help="default: %(default)s")
    seeds, held = range(parser.parse_args().seeds), []
    print(f"{'network':<18}exact loss   held   mean over exact   half-width   seconds")
    for name, model, servers, truth in cases():
        started = time.perf_counter()
        results = [ln.evaluate(model, servers, method="splitting", seed=seed) for seed in seeds]
        seconds = (time.perf_counter() - started) / len(seeds)
        routes = [next(iter(result.routes.values())) for result in results]
        loss, low, high = np.transpose([(route.loss, *route.loss_ci) for route in routes])
        held.append((low <= truth) & (truth <= high))
        print(
            f"{name:<18}{truth:10.2e}{held[-1].mean():7.0%}{loss.mean() / truth:18.2f}"
            f"{np.median((high - low) / loss) / 2:13.0%}{seconds:10.1f}",
            flush=True,
        )
    print(f"The intervals held the exact loss in {np.sum(held)} of {np.size(held)} runs.")
    sys.exit(bool(np.mean(held) < 0.9))


if __name__ == "__main__":
    main()
