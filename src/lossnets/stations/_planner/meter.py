"""The account of a search's effort. It alone looks at the clock."""

import time

from lossnets._presenting.progress import Progress
from lossnets._validation.errors import OutOfTimeError


class Meter:
    """What has been spent: simulated visits, states of exact chains, and approximate arithmetic."""

    def __init__(self, time_limit: float | None, progress: Progress | None) -> None:
        self.visits = self.evaluations = self.states = self.arithmetic = 0
        self.budget = float("inf")
        self.doing = "planning"
        self.time_limit = time_limit
        self._started, self._progress = time.monotonic(), progress

    def check(self, pending: float = 0) -> None:
        """Report progress, counting `pending` visits, and raise `OutOfTimeError` if it is so."""
        elapsed = (time.monotonic() - self._started) / (self.time_limit or float("inf"))
        if elapsed >= 1:
            raise OutOfTimeError
        if self._progress:
            self._progress(self.doing, min(max((self.visits + pending) / self.budget, elapsed), 1))
