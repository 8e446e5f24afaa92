"""Tasks that note each of their runs, and that a test can hold up. Run as a script, a study."""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np

from lossnets import testbed

COUNT = 12


def logged(number, folder):
    """The second half of the tasks wait for as long as the folder has a file called hold."""
    Path(folder, f"{number}.{os.getpid()}.{time.time_ns()}.run").touch()
    while number >= COUNT // 2 and Path(folder, "hold").exists():
        time.sleep(0.02)
    return {"draw": np.random.default_rng(number).random()}


def run_tasks(folder, count=COUNT, jobs=1, scheduler=None):
    calls = {(number,): (number, str(folder)) for number in range(count)}
    batch = testbed.Batch("testing", logged, calls, ["number"])
    options = {"jobs": jobs, "scheduler": scheduler, "store": Path(folder, "saved")}
    return [result["draw"] for result in testbed.run_tasks(batch, **options, progress=False)]


def runs(folder):
    """The task and the process of each run so far."""
    return sorted(tuple(map(int, p.name.split(".")[:2])) for p in Path(folder).glob("*.run"))


if __name__ == "__main__":
    import logged_tasks

    print(json.dumps(logged_tasks.run_tasks(sys.argv[1], COUNT, 2, *sys.argv[2:])))
