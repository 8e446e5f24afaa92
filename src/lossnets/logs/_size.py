"""Size a pool of servers from its log."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from lossnets._numerics.arrays import Ints
from lossnets._numerics.rounding import snapped, within
from lossnets._presenting.progress import Progress
from lossnets.logs._curve import curve_of, fewest, loss_at
from lossnets.logs._doubts import doubts
from lossnets.logs._forecast import FEWEST_WEEKS, Forecaster
from lossnets.logs._log import DAY, HOUR, HOURS_A_WEEK, Log, hour_of_week, moment
from lossnets.logs._replay import ranks_of
from lossnets.logs._results import Check, Day, Group, Hour, Sizing

_CHECKS = 5  # that are shown, at most


class _Plan:
    """One pool's replay, and the rule that plans for it."""

    def __init__(self, log: Log, max_loss: float, ahead: float, headroom: float | None) -> None:
        self._max_loss, self._ahead, self._headroom, self._log = max_loss, ahead, headroom, log
        self.ranks = ranks_of(log)
        self.curve = curve_of(np.bincount(self.ranks))
        self.hindsight = fewest(self.curve, max_loss)
        self.weeks = Forecaster(log, self.ranks, max_loss)
        self.servers = self._rule(self.weeks.weeks, ahead, self.hindsight)

    def _rule(self, at: int, ahead: float, hindsight: int) -> int:
        if self._headroom is None and self.weeks.has_enough:
            return self.weeks.servers(at, ahead, hindsight)
        return math.ceil(snapped(hindsight * (1 + (self._headroom or 0))))

    def checks(self) -> Iterator[Check]:
        """Trials over the log's last year. Each plan knows nothing of what follows it."""
        if not self.weeks.has_enough:
            return
        starts, length = self.weeks.trials(self.weeks.weeks, self._ahead)
        count = min(_CHECKS, math.ceil(2 * len(starts) / length), len(starts))
        for i in np.linspace(len(starts) - 1, 0, count).round().astype(int)[::-1]:
            since, until = (self.weeks.begins(starts[i] + weeks) for weeks in (0, length))
            earlier = self._log.wall < since
            before, after = (
                curve_of(np.bincount(self.ranks[rows]))
                for rows in (earlier, ~earlier & (self._log.wall < until))
            )
            plain = fewest(before, self._max_loss)
            servers = self._rule(starts[i], length, plain)
            loss, needed = loss_at(after, servers), fewest(after, self._max_loss)
            period = moment(since, "D"), moment(until, "D")
            met = bool(within(loss, self._max_loss))
            yield Check(*period, servers, loss, met, needed, plain, loss_at(after, plain))

    def cautions(self, checks: tuple[Check, ...]) -> Iterator[str]:
        """What limits the recommendation."""
        if not checks:
            advice = "; so the plan has no headroom, which --headroom adds"
            yield (
                "the log is too short to try a plan on its later part, which takes "
                f"{FEWEST_WEEKS} whole weeks{advice * (self._headroom is None)}"
            )
            return
        if self._headroom is None and (jump := self.weeks.jump()):
            yield f"the last week was {jump - 1:.0%} above the trend; if that lasts, add more"
        if self._ahead > self.weeks.weeks:
            yield "the plan looks further ahead than the log looks back, so it is a guess"
        if (missed := sum(not check.met for check in checks)) > len(checks) / 2:
            yield f"this rule missed in {missed} of {len(checks)} trials; consider more --headroom"


def sized(
    log: Log, max_loss: float, ahead: float, headroom: float | None, progress: Progress | None
) -> Sizing:
    """The arguments are those of `size`, checked, with `ahead` in weeks."""
    report = progress or (lambda *_: None)
    report("replaying the log", 0.85)
    plan = _Plan(log, max_loss, ahead, headroom)
    report("trying plans", 0.9)
    checks, lost, groups = tuple(plan.checks()), plan.ranks > plan.hindsight, dict[str, Group]()
    for name, rows in log.rows_by_group().items():
        report("sizing each group", 0.9 + 0.1 * len(groups) / len(log.groups))
        alone = _Plan(log.only(rows), max_loss, ahead, headroom)
        groups[name] = Group(len(rows), float(lost[rows].mean()), alone.hindsight, alone.servers)
    weeks = plan.weeks
    return Sizing(
        **described(log, (*doubts(log, plan.ranks), *plan.cautions(checks))),
        max_loss=max_loss,
        curve=tuple(plan.curve.tolist()),
        hindsight_servers=plan.hindsight,
        servers=plan.servers,
        headroom=plan.servers / plan.hindsight - 1 if headroom is None else headroom,
        ahead_weeks=ahead,
        trend=math.expm1(weeks.trend(weeks.weeks)[1]) if weeks.has_enough else None,
        checks=checks,
        week=_week(log, lost),
        days=_days(log, plan.ranks, plan.hindsight, max_loss),
        groups=groups,
    )


def described(log: Log, warnings: tuple[str, ...]) -> dict[str, Any]:
    """What every result says of its log."""
    return {
        "arrivals": len(log),
        "skipped": sum(log.account.skipped.values()),
        "skipped_by_reason": log.account.skipped,
        "unselected": log.account.unselected,
        "first": moment(log.wall[0]),
        "last": moment(log.wall[-1]),
        "guessed": log.account.guessed,
        "warnings": (*log.account.warnings, *warnings),
    }


def _week(log: Log, lost: Any) -> tuple[Hour, ...]:
    slots = hour_of_week(log.wall[log.bulk] // HOUR)
    arrivals, losses = (
        np.bincount(slots, w, HOURS_A_WEEK).tolist() for w in (None, lost[log.bulk])
    )
    return tuple(
        Hour(count / hours if hours else None, gone / count if count else None)
        for count, gone, hours in zip(arrivals, losses, log.hours_logged.tolist(), strict=True)
    )


def _days(log: Log, ranks: Ints, servers: int, max_loss: float) -> dict[str, Day]:
    days = log.wall // DAY
    order = np.argsort(days, kind="stable")
    firsts = np.flatnonzero(np.diff(days[order], prepend=days.min() - 1))
    table = {}
    for day, own in zip(days[order[firsts]], np.split(ranks[order], firsts[1:]), strict=True):
        lost, needed = int((own > servers).sum()), fewest(curve_of(np.bincount(own)), max_loss)
        table[moment(day * DAY, "D")] = Day(len(own), lost, lost / len(own), needed)
    return table
