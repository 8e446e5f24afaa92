"""How long the first `lossnets evaluate` after installation spends compiling.

Each example is simulated twice, with a new, empty cache of kernels. The difference in wall-clock
time is the compiling. The figure is the least of three trials.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "lossnets"]


def compiling(example):
    with tempfile.TemporaryDirectory() as folder:
        model, seconds = Path(folder, "model.yaml"), []
        model.write_bytes(subprocess.check_output([*COMMAND, "example", example]))
        for _ in range(2):
            started = time.perf_counter()
            subprocess.run(
                [*COMMAND, "evaluate", model, "--method", "simulate"],
                env=os.environ | {"NUMBA_CACHE_DIR": folder},
                check=True,
                capture_output=True,
            )
            seconds.append(time.perf_counter() - started)
    return seconds[0] - seconds[1]


if __name__ == "__main__":
    for example in ("criss-cross", "web-service", "wards", "trunks"):
        print(f"{example}: {min(compiling(example) for _ in range(3)):.1f} s", flush=True)
