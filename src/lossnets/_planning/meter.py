"""The account of a search's effort. It alone looks at the clock."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from lossnets._presenting.progress import Progress


class _OutOfTimeError(Exception):
    """The time limit has passed."""


class Meter:
    """What a search has spent, and what it is doing.

    Attributes
    ----------
    budget
        The visits that it expects to simulate, by which progress is shown.
    cut_short
        Why it had to stop early, if it did.
    """

    def __init__(self, time_limit: float | None = None, progress: Progress | None = None) -> None:
        self.visits = self.evaluations = 0
        self.budget, self.doing, self.done = math.inf, "planning", 0.0
        self.cut_short: str | None = None
        self._started, self._seconds = time.monotonic(), time_limit or math.inf
        self._progress, self._is_limited = progress, False

    def check(self, pending: float = 0) -> None:
        """Report progress, counting `pending` visits. Leave `limited` if the time is up."""
        elapsed = (time.monotonic() - self._started) / self._seconds
        if elapsed >= 1 and self._is_limited:
            raise _OutOfTimeError
        if self._progress:
            done = max(self.done, (self.visits + pending) / self.budget, elapsed)
            self._progress(self.doing, min(done, 1))

    @contextmanager
    def limited(self) -> Iterator[None]:
        """Run a search until it ends, its time is up, or the user presses Ctrl-C."""
        self._is_limited = True
        try:
            yield
        except _OutOfTimeError:
            self.cut_short = "time limit reached"
        except KeyboardInterrupt:
            self.cut_short = "interrupted"
        finally:
            self._is_limited = False
