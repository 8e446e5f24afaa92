"""A log's replay as a picture. It is drawn from the result's tables."""

from typing import Any

import numpy as np

from lossnets._presenting.results import Frame
from lossnets._presenting.style import BLACK, BLUE, GREEN, GREY, ORANGE, RED, SKY, as_percentage


def draw(figure: Any, tables: dict[str, Frame]) -> None:
    """Loss against servers, the week's pattern, and each day's need beside the plans."""
    figure.set_size_inches(7.6, 6.4)
    panels = figure.subplot_mosaic(
        [["curve", "arrivals"], ["curve", "losses"], ["days", "days"]],
        height_ratios=[1, 1, 1.9],
        width_ratios=[2, 3],
    )
    totals = tables["total"].iloc[0]
    _draw_curve(panels["curve"], tables["servers"].loss.to_numpy(), totals)
    week = tables["hour"].fillna(0)
    for name, values, colour in [("arrivals", week.arrivals, BLUE), ("losses", week.loss, RED)]:
        panels[name].stairs(values, fill=True, color=colour)
        panels[name].set_xticks(np.arange(12, 168, 24), [day[:3] for day in week.index[::24]])
        panels[name].set_xticks(np.arange(0, 169, 24), minor=True)
        panels[name].tick_params("x", which="major", length=0)
        panels[name].set(xlim=(0, 168), ylim=(0, None))
    panels["arrivals"].set(ylabel="arrivals an hour", title="The week's pattern")
    panels["losses"].set(ylabel=f"lost on {totals.hindsight_servers:,.0f}")
    panels["losses"].yaxis.set_major_formatter(as_percentage)
    _draw_days(panels["days"], tables["day"], tables.get("check"), totals)
    for axes in panels.values():
        axes.title.set_fontsize("medium")


def _draw_curve(axes: Any, curve: Any, totals: Any) -> None:
    shown = np.flatnonzero(curve > 0)
    axes.semilogy(shown, curve[shown], ".-" if len(shown) < 30 else "-", color=BLUE)
    if totals.max_loss:
        axes.axhline(totals.max_loss, color=RED, lw=1, label="target")
    for servers, name, colour in [
        (totals.hindsight_servers, "hindsight", GREY),
        (totals.servers, "from now on", GREEN),
    ]:
        axes.axvline(servers, color=colour, ls="--", lw=1.2, label=f"{name}: {servers:,.0f}")
    axes.set(xlabel="servers", ylabel="customers lost", title="The replay")
    axes.set_xlim(0, 1.4 * max(totals.servers, totals.hindsight_servers) + 1)
    axes.set_ylim(
        max(curve[shown].min(), totals.max_loss / 100)
        if len(shown) > 2 and curve[shown].min() < totals.max_loss
        else None,
        1.2,
    )
    axes.locator_params("x", integer=True, nbins=5)
    axes.yaxis.set_major_formatter(as_percentage)
    axes.yaxis.set_minor_formatter("")
    axes.legend(loc="lower left", edgecolor="none", framealpha=0.9, fontsize="small")


def _draw_days(axes: Any, days: Frame, checks: "Frame | None", totals: Any) -> None:
    dates, needed = np.array(days.index, "datetime64[D]"), days.hindsight_servers.to_numpy()
    axes.plot(dates, needed, ".", color=SKY, ms=4, label="a day's need")
    worst = days.lost.to_numpy().argsort(kind="stable")[::-1][: min(5, (days.lost > 0).sum())]
    axes.plot(dates[worst], needed[worst], ".", color=RED, ms=7, label="most lost")
    if checks is not None:
        since, until = (np.array(checks[end], "datetime64[D]") for end in ("since", "until"))
        axes.hlines(checks.servers, since, until, color=ORANGE, lw=2, label="trial's plan")
        axes.hlines(checks.hindsight_servers, since, until, color=BLACK, lw=1, label="trial's need")
    ahead = np.timedelta64(max(round(7 * totals.ahead_weeks), 1), "D")
    axes.hlines(
        totals.servers, dates[-1], dates[-1] + ahead, color=GREEN, lw=2.5, label="from now on"
    )
    axes.set(ylabel="servers", ylim=(0, None), title="Servers that would have met the target")
    axes.locator_params("y", integer=True)
    axes.tick_params("x", labelsize="small")
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=5, frameon=False, fontsize="small"
    )
