"""Execute notebooks by papermill, side by side.

Starting a kernel and importing the libraries takes longer than most notebooks do. So each thread
keeps its kernel, and only clears its variables. nbval runs every notebook in a new kernel, which
shows that none leans on another.
"""

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import Engine, papermill_engines
from rich.console import Console
from rich.markup import escape

from lossnets import InputError
from lossnets_book.common import BuildError
from lossnets_book.notebooks import Notebook

# A notebook's study takes every core, so more notebooks at once would only crowd them.
_MOST_AT_ONCE = 4
_LOG_INTERVAL = 30.0  # seconds between reports, where standard error is not a terminal
_KEPT_RUNS = 6  # of each notebook, so that going back to a profile or a seed costs nothing
_CLEAR = """
import os
os.chdir({folder!r})
os.environ.update({settings!r})
get_ipython().reset()
__spec__ = None  # which the reset removes, and without which no process can be spawned
"""


def execute(
    notebooks: Sequence[Notebook],
    work: Path,
    jobs: int,
    scheduler: str | None,
    finished: Callable[[Notebook], None] = lambda _: None,
) -> None:
    """Run every notebook that has no current result, and stop at the first that fails."""
    # Building the font cache here keeps its notice out of the first figure's output.
    import matplotlib.font_manager  # noqa: F401

    console = Console(stderr=True, highlight=False, soft_wrap=True)
    waiting = [notebook for notebook in notebooks if notebook.result(work) is None]
    waiting.sort(key=lambda notebook: not notebook.record)  # the long ones first
    console.out(f"{len(waiting)} of {len(notebooks)} notebooks to execute; the rest are unchanged")
    kernels: dict[int, _Kernel] = {}

    def run(notebook: Notebook) -> float:
        started = time.monotonic()
        if (thread := threading.get_ident()) not in kernels:
            kernels[thread] = _Kernel(work / "jupyter" / f"{len(kernels)}.log")
        # A process takes seconds to start, so a short study gets none unless a core is idle.
        idle = notebook.profile == "live" and (jobs > _MOST_AT_ONCE or len(waiting) < jobs)
        workers = jobs if idle or notebook.profile not in ("quick", "standard", "live") else 1
        kernels[thread].execute(notebook, work, workers, scheduler)
        return time.monotonic() - started

    pool, due = ThreadPoolExecutor(min(jobs, _MOST_AT_ONCE)), time.monotonic() + _LOG_INTERVAL
    pending = {pool.submit(run, notebook): notebook for notebook in waiting}
    try:
        with console.status("") as status:
            while pending:
                for future in wait(pending, 0.2, FIRST_COMPLETED).done:
                    seconds, notebook = future.result(), pending.pop(future)
                    finished(notebook)
                    done = len(waiting) - len(pending)
                    console.out(f"[{done}/{len(waiting)}] {notebook.name}: {seconds:.0f} s")
                report = "; ".join(_status(n, work) for f, n in pending.items() if f.running())
                status.update(escape(report))
                if report and not console.is_terminal and time.monotonic() > due:
                    console.out(f"running {report}")
                    due = time.monotonic() + _LOG_INTERVAL
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        while True:  # a thread may only now be starting its kernel
            for kernel in list(kernels.values()):
                kernel.kill()
            if not wait([future for future in pending if future.running()], 0.2).not_done:
                break
        for kernel in kernels.values():  # only now, since a socket serves one thread at a time
            kernel.client.stop_channels()


def _status(notebook: Notebook, work: Path) -> str:
    """The notebook's name, and how far its latest study is."""
    with suppress(OSError, ValueError):
        return f"{notebook.name} ({(notebook.folder(work) / '.status').read_text('utf-8')})"
    return notebook.name


class _Kernel:
    """A kernel of this very Python, as the user's "python3" may belong to another environment."""

    def __init__(self, log: Path) -> None:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        self._log, self._sockets = log, TemporaryDirectory()
        # With TCP, Jupyter chooses the ports well before the kernel opens them, and the kernel dies
        # if another program takes one in that time. So it uses Unix sockets wherever they exist.
        address = {"transport": "ipc", "ip": f"{self._sockets.name}/kernel"}
        self.manager = AsyncKernelManager(**address if os.name == "posix" else {})
        self.manager._kernel_spec = KernelSpec(argv=[*command, "--HistoryManager.enabled=False"])
        # The matrices are small, and one thread gives the same digits on any number of cores.
        environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("ab") as file:
            run_sync(self.manager.start_kernel)(env=environment, stdout=file, stderr=file)
        self.client = self.manager.client()
        self.client.start_channels()
        try:
            run_sync(self.client.wait_for_ready)(timeout=300)
        except RuntimeError as error:
            self.kill()
            raise BuildError(f"a Jupyter kernel did not start: {error}\nDetails: {log}") from None

    def kill(self) -> None:
        process = self.manager.provisioner.process  # type: ignore[union-attr]
        if process:
            process.kill()
            process.wait()
        self.manager.cleanup_connection_file()
        self._sockets.cleanup()

    def execute(self, notebook: Notebook, work: Path, workers: int, scheduler: str | None) -> None:
        """Execute a notebook in a folder of its own, and say which cell failed if one does."""
        folder = notebook.folder(work)
        older = sorted(folder.parent.glob("*"), key=lambda path: -path.stat().st_mtime)
        for path in [folder, *older[_KEPT_RUNS - 1 :]]:
            shutil.rmtree(path, ignore_errors=True)
        folder.mkdir(parents=True)
        settings = {
            "LOSSNETS_JOBS": str(workers),
            "LOSSNETS_SCHEDULER": scheduler or "",
            "LOSSNETS_SOURCES": str(notebook.sources),
            "LOSSNETS_STATUS": str(folder / ".status"),
            "LOSSNETS_TASKS": str(work / "tasks"),
        }
        # The kernel runs this before the cells. To wait for it would hang if the kernel had died.
        self.client.execute(_CLEAR.format(folder=str(folder), settings=settings), silent=True)
        draft = folder / ".draft.ipynb"
        options = {"engine_name": "standing", "progress_bar": False, "kernel": self, "draft": draft}
        with suppress(papermill.PapermillExecutionError, DeadKernelError):
            papermill.execute_notebook(notebook.read(), None, notebook.parameters, **options)
            draft.replace(notebook.executed(work))
            return
        cells, source = nbformat.read(draft, 4).cells, f"notebooks/{notebook.name}.py"
        own = {cell.id: number for number, cell in enumerate(notebook.read().cells, start=1)}
        cell = [c for c in cells if c.id in own and c.metadata.papermill.get("start_time")][-1]
        text = notebook.path.read_text("utf-8")
        line = text[: max(text.find(cell.source), 0)].count("\n") + 1
        place = f"{source}, cell {own[cell.id]} (line {line})"
        errors = [o for o in cell.get("outputs", ()) if o.output_type == "error"]
        if errors and errors[0].ename == "InputError":
            raise InputError(f"{place}: {errors[0].evalue}")
        if errors and errors[0].ename in ("BuildError", "ConnectionError"):
            raise BuildError(errors[0].evalue)
        cause = f"{errors[0].ename}: {errors[0].evalue}" if errors else "the kernel died"
        raise BuildError(f"{place} failed: {cause}\nDetails: {draft if errors else self._log}")


class _Standing(Engine):  # type: ignore[misc]
    """papermill's engine for a kernel that is running already."""

    @classmethod
    def execute_managed_notebook(cls, notebook: Any, *_: Any, **options: Any) -> None:
        executor = PapermillNotebookClient(notebook, km=options["kernel"].manager)
        executor.kc = options["kernel"].client
        try:
            executor.execute()
        finally:  # papermill would not save it if the kernel died, and it shows the fatal cell
            nbformat.write(notebook.nb, options["draft"])


papermill_engines.register("standing", _Standing)
