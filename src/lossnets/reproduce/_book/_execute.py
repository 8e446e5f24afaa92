"""Execute notebooks side by side, in a few kernels that each take one after another."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import nbformat
from rich.console import Console
from rich.markup import escape

from lossnets._validation.errors import BuildError, InputError
from lossnets.reproduce._notebooks import Notebook
from lossnets.reproduce._store import library_key

# A notebook's study takes every core, so more notebooks at once would only crowd them.
_MOST_AT_ONCE = 4
_LOG_INTERVAL = 30.0  # seconds between reports, where standard error is not a terminal
_KEPT_RUNS = 6  # of each notebook, so that going back to a profile or a seed costs nothing


def execute(
    notebooks: Sequence[Notebook],
    work: Path,
    jobs: int,
    scheduler: str | None,
    finished: Callable[[Notebook], None] = lambda _: None,
) -> None:
    """Run every notebook that has no current result, and stop at the first that fails."""
    console = Console(stderr=True, highlight=False, soft_wrap=True)
    waiting = deque(notebook for notebook in notebooks if notebook.result(work) is None)
    total = len(waiting)
    console.out(f"{total} of {len(notebooks)} notebooks to execute; the rest are unchanged")
    if not waiting:
        return
    environment = _environment(work, scheduler)
    for stale in set((work / "tasks").glob("*")) - {work / "tasks" / library_key()}:
        shutil.rmtree(stale, ignore_errors=True)  # saved by other code, so of no more use
    idle = [_Kernel(work, n, environment) for n in range(min(jobs, _MOST_AT_ONCE, total))]
    running: list[_Run] = []
    due = time.monotonic() + _LOG_INTERVAL
    try:
        with console.status("") as status:
            while waiting or running:
                while waiting and idle:
                    notebook = waiting.popleft()
                    workers = _workers(notebook, jobs, len(waiting))
                    running.append(_Run(notebook, work, idle.pop(), workers))
                time.sleep(0.1)
                for run in [run for run in running if run.is_done()]:
                    running.remove(run)
                    idle.append(run.kernel)
                    finished(run.notebook)
                    done = total - len(waiting) - len(running)
                    console.out(f"[{done}/{total}] {run.notebook.name}: {run.seconds:.0f} s")
                report = "; ".join(run.status() for run in running)
                status.update(escape(report))
                if running and not console.is_terminal and time.monotonic() > due:
                    console.out(f"running {report}")
                    due = time.monotonic() + _LOG_INTERVAL
    finally:
        for run in running:
            run.kernel.process.terminate()  # the kernel itself sees that, and exits too
        for kernel in [*idle, *(run.kernel for run in running)]:
            kernel.process.communicate()


def _workers(notebook: Notebook, jobs: int, waiting: int) -> int:
    """The processes for a notebook's studies. Each takes seconds to start, so a short study gets
    more than its own only if a core would otherwise stand idle."""
    idle = jobs > _MOST_AT_ONCE or waiting < jobs
    brief = {"quick": 1, "standard": 1, "live": jobs if idle else 1}
    return brief.get(notebook.profile, jobs)


def _environment(work: Path, scheduler: str | None) -> dict[str, str]:
    # Building the font cache here keeps its notice out of the first figure's output.
    import matplotlib.font_manager  # noqa: F401

    # A kernel of our own, as the user's "python3" may belong to another environment.
    kernel = work / "jupyter" / "kernels" / "python3" / "kernel.json"
    kernel.parent.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    command.append("--HistoryManager.enabled=False")
    kernel.write_text(json.dumps({"argv": command, "display_name": "", "language": "python"}))
    return os.environ | {
        "JUPYTER_PATH": str(work / "jupyter"),
        "LOSSNETS_SCHEDULER": scheduler or "",
        "LOSSNETS_TASKS": str(work / "tasks"),
        # The matrices are small, and one thread gives the same digits on any number of cores.
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }


class _Kernel:
    """A process of `_kernel`, and its log."""

    def __init__(self, work: Path, number: int, environment: dict[str, str]) -> None:
        self.log = work / "jupyter" / f"{number}.log"
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "lossnets.reproduce._book._kernel"],
                cwd=self.log.parent,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                text=True,
            )

    def submit(self, **job: object) -> None:
        with suppress(BrokenPipeError):  # the run finds that the process has ended
            print(json.dumps(job, default=str), file=self.process.stdin, flush=True)


class _Run:
    """One notebook being executed in its folder."""

    def __init__(self, notebook: Notebook, work: Path, kernel: _Kernel, workers: int) -> None:
        self.notebook, self.kernel = notebook, kernel
        self._result = notebook.executed(work)
        self._folder = folder = notebook.folder(work)
        self._started = time.monotonic()
        older = sorted(folder.parent.glob("*"), key=lambda path: -path.stat().st_mtime)
        for path in [folder, *older[_KEPT_RUNS - 1 :]]:
            shutil.rmtree(path, ignore_errors=True)
        folder.mkdir(parents=True)
        nbformat.write(notebook.read(), folder / ".in.ipynb")
        kernel.submit(
            folder=folder,
            result=self._result,
            parameters=notebook.parameters,
            settings={
                "LOSSNETS_JOBS": str(workers),
                "LOSSNETS_RECORD": notebook.records,
                "LOSSNETS_STATUS": folder / ".status",
            },
        )

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def status(self) -> str:
        """The notebook's name, and how far its study is."""
        with suppress(OSError):
            return f"{self.notebook.name} ({(self._folder / '.status').read_text()})"
        return f"{self.notebook.name} ({self.seconds:.0f} s)"

    def is_done(self) -> bool:
        """Whether the result is there. If it never will be, say which cell failed."""
        if (done := self._result.exists()) or self.kernel.process.poll() is None:
            return done
        output, source = self._folder / ".out.ipynb", f"notebooks/{self.notebook.name}.py"
        cells = nbformat.read(output, 4).cells if output.exists() else []
        own = {cell.id: number for number, cell in enumerate(self.notebook.read().cells, start=1)}
        begun = [c for c in cells if c.id in own and c.metadata.papermill.get("start_time")]
        if not begun:
            raise BuildError(f"{source} could not be executed\nDetails: {self.kernel.log}")
        cell, text = begun[-1], self.notebook.path.read_text("utf-8")
        line = text[: max(text.find(cell.source), 0)].count("\n") + 1
        place = f"{source}, cell {own[cell.id]} (line {line})"
        errors = [o for o in cell.get("outputs", ()) if o.output_type == "error"]
        if errors and errors[0].ename == "InputError":
            raise InputError(f"{place}: {errors[0].evalue}")
        if errors and errors[0].ename == "BuildError":
            raise BuildError(errors[0].evalue)
        cause = f"{errors[0].ename}: {errors[0].evalue}" if errors else "the kernel died"
        raise BuildError(f"{place} failed: {cause}\nDetails: {self.kernel.log}")
