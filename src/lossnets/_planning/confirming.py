"""The last stage of any plan: check it, repair it until it passes, and trim it while it does.

An approximation only ever proposes. A plan passes on an exact solution, or on a new random
estimate that played no part in choosing it.
"""

from typing import Protocol

from lossnets._numerics.arrays import Ints

_REPAIRS, _TRIMMINGS = 20, 4  # each costs a check, so these bound the time


class Checker(Protocol):
    """A search that keeps the best plan to have passed a check."""

    def check(self, plan: Ints) -> bool:
        """Evaluate a plan afresh, and return whether it is shown to meet every target."""

    def propose(self, caution: int) -> Ints | None:
        """Correct the approximation by the last check, and return the plan to check next.

        That is None if nothing in view would do better. See `Targets.margin` for `caution`.
        """


def confirm(checker: Checker, plan: Ints) -> None:
    """Check a plan, and then each that is proposed.

    The margin widens with each failure. After the first pass it starts again from nothing, since
    a failure can then do no harm.
    """
    passed, caution, left = False, 0, _REPAIRS
    while True:
        if not checker.check(plan):
            caution += 1
        elif not passed:
            passed, caution, left = True, 0, _TRIMMINGS
        if not left or (proposal := checker.propose(caution)) is None:
            return
        plan, left = proposal, left - 1
