import json
import os
import tempfile
from functools import partial

import nbval.kernel
import pytest

from lossnets._cli import main


def pytest_configure(config):
    """Give nbval's kernels the settings of a quick build, and no tasks saved by an earlier run."""
    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    os.environ |= {
        "LOSSNETS_JOBS": "1",
        "LOSSNETS_SCHEDULER": "",
        "LOSSNETS_TASKS": folder.name,
        "LOSSNETS_STATUS": f"{folder.name}/status",
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    # Kernels that start side by side can choose the same TCP port, so they get Unix sockets.
    address = {"transport": "ipc", "ip": f"{folder.name}/kernel"}
    nbval.kernel.KernelManager = partial(nbval.kernel.KernelManager, **address)
    import matplotlib.font_manager  # noqa: F401  (or its first use prints into a notebook)


@pytest.fixture
def run(capsys):
    """Run a command that must succeed, and return what it printed."""

    def run(*arguments):
        assert main([str(argument) for argument in arguments]) == 0
        output = capsys.readouterr().out
        return json.loads(output) if "--json" in arguments else output

    return run


@pytest.fixture
def refused(capsys):
    """Run a command that must exit 2, and return its one message."""

    def refused(*arguments):
        assert main([str(argument) for argument in arguments]) == 2
        output, message = capsys.readouterr()
        assert (output, message.count("\n")) == ("", 1)
        return message

    return refused
