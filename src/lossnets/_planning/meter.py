"""The account of a search's effort. It alone looks at the clock."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from lossnets._presenting.progress import Progress


class _OutOfTimeError(Exception):
    """The search must return its best so far."""


class Meter:
    """What a search has spent, and what it is doing.

    Attributes
    ----------
    done
        The share of its work that is done, as far as the clock and the visits do not tell.
    cut_short
        Why it had to stop early, if it did.
    """

    def __init__(self, time_limit: float | None = None, progress: Progress | None = None) -> None:
        self.visits = self.evaluations = 0
        self.doing, self.done, self._progress = "planning", 0.0, progress
        self.cut_short: str | None = None
        self._started, self._cpu_started = time.monotonic(), time.process_time()
        self._seconds, self._deadline = time_limit or math.inf, math.inf
        self._share, self._budget = 1.0, math.inf

    @property
    def cpu_seconds(self) -> float:
        """The processor time so far."""
        return time.process_time() - self._cpu_started

    @property
    def is_over(self) -> bool:
        """Whether all of the time is gone, or the user has pressed Ctrl-C."""
        return self.cut_short == "interrupted" or time.monotonic() > self._started + self._seconds

    def begin(self, share: float) -> None:
        """Give the next piece of work this share of the time that is left."""
        now, self._share = time.monotonic(), share
        self._deadline = 0 if self.is_over else now + share * (self._started + self._seconds - now)

    def expect(self, visits: float) -> None:
        """Say that the present piece has about so many visits to go."""
        self._budget = self.visits + visits / self._share

    def check(self, pending: float = 0) -> None:
        """Report progress, counting `pending` visits, or leave `interruptible` if time is up."""
        if (now := time.monotonic()) > self._deadline:
            raise _OutOfTimeError
        if self._progress:
            simulated = (self.visits + pending) / self._budget
            elapsed = (now - self._started) / self._seconds
            self._progress(self.doing, min(max(self.done, simulated, elapsed), 1))

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Run until the end, or until the time is up, or until the user first presses Ctrl-C."""
        try:
            yield
        except _OutOfTimeError:
            self.cut_short = self.cut_short or "time limit reached"
        except KeyboardInterrupt:
            if self.cut_short == "interrupted":
                raise
            self.cut_short = "interrupted"
        finally:
            self._deadline = math.inf
