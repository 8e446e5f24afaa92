"""Plans made on 26 weeks of a log and tried on the next 13, at targets of 1% and 5%.

With no argument the logs are made up. BIKES is the Bay Area Bike Share's trips of 2014, as a table
of `start`, `seconds`, `terminal` and `rider`. Its groups are all trips, each kind of rider, and
each terminal with 1,000 trips in the 26 weeks; they are planned from 1 January and from 2 April.
A plan's excess is its servers over the fewest that the 13 weeks needed, less 1.
"""

import sys

import pandas as pd
from made_up_logs import FAMILIES, made_up

import lossnets
from lossnets import erlang

TARGETS, SEEDS = (0.01, 0.05), range(20)
PLANNED, TRIED = pd.Timedelta(weeks=26), pd.Timedelta(weeks=13)


def trials(log, first):
    """Each rule's plan for each target, beside what the later weeks needed."""
    first = pd.Timestamp(first)
    past = log[log.start.between(first, first + PLANNED, "left")]
    future = log[log.start.between(first + PLANNED, first + PLANNED + TRIED, "left")]
    if len(past) < 1000 or future.empty:
        return
    mean_load = past.seconds.sum() / PLANNED.total_seconds()
    by_hour = past.groupby([past.start.dt.day_of_week, past.start.dt.hour]).size()
    busiest_load = by_hour.max() / 26 / 3600 * past.seconds.mean()
    for target in TARGETS:
        plan, needed = lossnets.size(past, target), lossnets.size(future, target).hindsight_servers
        plans = {
            "Erlang B, mean load": erlang.servers(mean_load, target),
            "Erlang B, busiest hour": erlang.servers(busiest_load, target),
            "plain replay": plan.hindsight_servers,
            "lossnets size": plan.servers,
        }
        for rule, servers in plans.items():
            yield {"rule": rule, "met": servers >= needed, "excess": servers / needed - 1}


def logs():
    for family in FAMILIES:
        for seed in SEEDS:
            yield "made up", family, made_up(family, seed), "2024-01-01"
    for path in sys.argv[1:2]:
        bikes = pd.read_csv(path, parse_dates=["start"])
        for first in ("2014-01-01", "2014-04-02"):
            for _, group in [(None, bikes), *bikes.groupby("rider")]:
                yield "bikes", "all, and by rider", group, first
            for _, group in bikes.groupby("terminal"):
                yield "bikes", "by terminal", group, first


def summary(rows):
    means = rows.groupby("rule", sort=False)[["met", "excess"]].mean()
    cells = {rule: f"{met:4.0%} {excess:+5.0%}" for rule, (met, excess) in means.iterrows()}
    return pd.Series({"plans": len(rows) // len(means)} | cells)


def main():
    rows = pd.DataFrame(
        {"source": source, "logs": name} | trial
        for source, name, log, first in logs()
        for trial in trials(log, first)
    )
    table = {
        name: summary(own)
        for by in ("logs", "source")
        for name, own in rows.groupby(by, sort=False)
    }
    print("The share of plans that met their target, and their mean excess")
    print(pd.DataFrame(table | {"all": summary(rows)}).T.to_string())
    ours = rows[rows.rule == "lossnets size"]
    return ours.met.mean() < 0.8 or ours.excess.mean() > 0.15


if __name__ == "__main__":
    sys.exit(int(main()))
