"""Project the time of the paper profile from a sample of each long chapter, on one core.

A sample has the profile's settings and fewer runs. Its whole time is scaled up, fixed costs and
all, so the projection errs on the long side.
"""

import tempfile
from pathlib import Path

import nbformat

from lossnets._installation import ROOT
from lossnets.reproduce._book._execute import execute
from lossnets.reproduce._book._notebooks import configured, selected

# The parameters of each sample, and how many times more runs the profile has.
SAMPLES = {
    "blocking/tandem": ({"starts": 40, "trial_starts": 5, "scenarios": 20}, 20),
    "blocking/two-classes": ({"starts": 40, "scenarios": 20}, 20),
    "blocking/canonical": ({"scenarios": 1}, 100),
    "blocking/rings": ({"draws": 2, "large_draws": 1}, 10),
    "loss-systems/tandem-scenarios": ({"scenarios": 10, "starts": 1}, 100),
    "loss-systems/criss-cross": (
        {"first_starts": 1, "cheap_starts": 50, "rival_starts": 1, "scenarios": 3, "starts": 1},
        100,
    ),
    "loss-systems/ring": ({"scenarios": 3, "starts": 1}, 100),
    "loss-systems/canonical": ({"scenarios": 4, "loaded_scenarios": 2, "starts": 1}, 100),
    "links/large-networks": ({"networks": 5}, 20),
    "entry-state/contraction": ({"instances": 1000, "fewer_instances": 67}, 30),
}


def seconds(name, parameters):
    overrides = {key: str(value) for key, value in parameters.items()}
    (notebook,) = selected(configured(ROOT, "paper", [name], overrides), [name])
    with tempfile.TemporaryDirectory() as work:
        execute([notebook], Path(work), 1, None)
        return nbformat.read(notebook.executed(Path(work)), 4).metadata.papermill.duration


def main():
    total = 0
    for name, (parameters, factor) in SAMPLES.items():
        sample = seconds(name, parameters)
        total += sample * factor
        print(f"{name}: {sample:.0f} s × {factor} = {sample * factor / 3600:.2f} h", flush=True)
    print(f"These chapters take {total / 3600:.1f} core-hours.")


if __name__ == "__main__":
    main()
