"""The time and the peak memory of the whole command ``lossnets size``, by the size of the log.

Each log is a year of made-up stays in no order, as CSV. The plain one has ISO times and seconds.
The wordy one has eight columns, some of them quoted, with a start and an end such as
03/15/2024 02:07:09 PM. The last is a plain one that is over the limit.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

PART = 500_000


def spelt(seconds, day, clock):
    days = pd.date_range("2024-01-01", periods=400).strftime(f"{day} ").to_numpy(object)
    clocks = pd.date_range("2024-01-01", periods=86_400, freq="s").strftime(clock).to_numpy(object)
    return days[seconds // 86_400] + clocks[seconds % 86_400]


def rows(kind, seed):
    rng = np.random.default_rng(seed)
    start, stay = rng.integers(0, 364 * 86_400, PART), rng.lognormal(6, 1, PART).astype(int)
    if kind == "plain":
        return pd.DataFrame({"start": spelt(start, "%Y-%m-%d", "%H:%M:%S"), "seconds": stay})
    times = [spelt(t, "%m/%d/%Y", "%I:%M:%S %p") for t in (start, start + stay)]
    others = {"site": "Broad Street, north", "plug": 2, "kWh": 18.25, "card": "A1B2C3", "fee": 4.5}
    return pd.DataFrame({"id": np.arange(PART), "start": times[0], "end": times[1], **others})


def timed(path):
    started = time.perf_counter()
    command = [sys.executable, "-m", "lossnets", "size", path, "--max-loss", "1%"]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    return time.perf_counter() - started, usage.ru_maxrss / 1024, os.waitstatus_to_exitcode(status)


def main():
    print(f"{'log':<6}{'rows':>12}{'seconds':>9}{'MB':>7}{'µs a row':>10}{'exit':>6}")
    for kind, sizes in [("plain", (1, 2, 5, 10, 30)), ("wordy", (1, 10))]:
        with tempfile.TemporaryDirectory() as folder:
            path, parts = Path(folder) / "log.csv", 0
            for millions in sizes:
                while parts * PART < millions * 10**6:
                    rows(kind, parts).to_csv(path, mode="a", header=not parts, index=False)
                    if not parts:
                        timed(path)  # which compiles the replay
                    parts += 1
                seconds, memory, code = timed(path)
                figures = f"{seconds:9.1f}{memory:7,.0f}{seconds / millions:10.2f}{code:6}"
                print(f"{kind:<6}{parts * PART:12,}{figures}", flush=True)


if __name__ == "__main__":
    main()
