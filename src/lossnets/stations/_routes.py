"""A route's loss, and under periodic arrivals its course through the cycle, as tables."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Self

from lossnets._presenting.results import Frame, frame
from lossnets._presenting.tables import Interval, Table, number
from lossnets._validation.units import SECONDS

_MOST_ROUTES, _MOST_STEPS, _WORST_STEPS = 3, 48, 24  # in a printed table


class _Loss(NamedTuple):
    loss: float
    loss_ci: Interval | None


class RouteResult(_Loss):
    """The share of a route's customers who are lost. It unpacks as `loss` and `loss_ci`.

    Under periodic arrivals it also has that share of those who came in each `step` of the cycle,
    which is None where nobody came.
    """

    step: float | None = None
    loss_by_step: tuple[float | None, ...] | None = None
    loss_by_step_ci: tuple[Interval | None, ...] | None = None

    def _with_steps(self, step: float, losses: object, intervals: object) -> Self:
        result = type(self)(*self)
        vars(result).update(step=step, loss_by_step=losses, loss_by_step_ci=intervals)
        return result

    def _asdict(self) -> dict[str, object]:
        return super()._asdict() | vars(self)

    def _steps(self) -> list[tuple[float, float | None, Interval | None]]:
        """When each step starts, its loss, and the interval of that."""
        intervals, step = self.loss_by_step_ci, self.step or 0
        return [
            (i * step, loss, intervals[i] if intervals else None)
            for i, loss in enumerate(self.loss_by_step or ())
        ]


def steps_frame(routes: Mapping[str, RouteResult]) -> Frame:
    """A row for each step of each route."""
    rows = [
        (name, {"start": start, "step": route.step, "loss": loss, "loss_ci": interval})
        for name, route in routes.items()
        for start, loss, interval in route._steps()
    ]
    return frame(rows, "route")


def steps_tables(routes: Mapping[str, RouteResult], unit: str | None) -> Iterator[str | Table]:
    """The routes with the worst steps, side by side where their steps are alike."""
    steps = {name: route._steps() for name, route in routes.items() if route.loss_by_step}
    worst = {name: max(loss or 0 for _, loss, _ in own) for name, own in steps.items()}
    shown = sorted(worst, key=lambda name: -worst[name])[:_MOST_ROUTES]
    alike: dict[object, list[str]] = {}
    for name in filter(shown.__contains__, steps):
        alike.setdefault((routes[name].step, len(steps[name])), []).append(name)
    partly = len(shown) < len(steps)
    for names in alike.values():
        rows = list(zip(*(steps[name] for name in names), strict=True))
        step, count = routes[names[0]].step or 0, len(rows)
        if count > _MOST_STEPS:
            rows.sort(key=lambda row: -max(loss or 0 for _, loss, _ in row))
            rows, partly = sorted(rows[:_WORST_STEPS], key=lambda row: row[0][0]), True
        yield Table(
            ["arriving from", *(f"loss of {name}" for name in names)],
            [
                [
                    _label(row[0][0], step, count, unit),
                    *(number(loss, ci, 3) for _, loss, ci in row),
                ]
                for row in rows
            ],
        )
    if partly:
        yield "Those are the worst steps: --csv, --json, --plot and to_frame('step') have all."


def _label(start: float, step: float, count: int, unit: str | None) -> str:
    """The time since the cycle began: by the clock, if it is whole days in steps of minutes."""
    minutes = step * SECONDS[unit] / 60 if unit else 0.5
    if abs(minutes - round(minutes)) > 1e-6 * minutes or round(minutes) * count % 1440:
        return f"{start:.6g}"
    day, minute = divmod(round(start / step * minutes), 1440)
    clock = f"{minute // 60:02}:{minute % 60:02}"
    if round(minutes) * count == 1440:
        return clock
    return f"day {day + 1}, {clock}" if round(minutes) % 1440 else f"day {day + 1}"
