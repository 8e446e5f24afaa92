"""The replay, the recommendation and the warnings, on logs whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest
from known_logs import MONDAY, poisson_log, served

import lossnets as ln

HOURS = np.arange(168 * 39)
DAY = 1 + 0.6 * np.sin(2 * np.pi * (HOURS - 8) / 24)
STEADY = poisson_log(20 * DAY)
CUT = MONDAY + pd.Timedelta(weeks=26)


@pytest.mark.parametrize("seed", range(3))
def test_one_pass_gives_what_a_replay_with_each_number_of_servers_does(seed):
    """Whole hours make many ties, and stays of no time."""
    log = poisson_log([9] * 60, mean=1 + 5 * seed, seed=seed).apply(lambda c: c.dt.floor("h"))
    log = log.sample(frac=1, random_state=seed)
    result = ln.size(log, "5%")
    truth = [1 - served(log, servers).mean() for servers in range(len(result.curve))]
    assert result.curve == pytest.approx(truth)
    assert truth[-1] == 0 < truth[-2]
    assert truth[result.hindsight_servers] <= 0.05 < truth[result.hindsight_servers - 1]


def test_poisson_arrivals_give_erlang_b():
    curve = ln.size(poisson_log([10] * 20_000), 0.01).curve
    assert curve[:14] == pytest.approx(ln.erlang.blocking(10, range(14)), rel=0.04)


def test_the_week_the_days_and_the_groups_add_up():
    log = STEADY[: len(STEADY) // 8].assign(kind=lambda log: np.where(log.index % 3, "a", "b"))
    result = ln.size(log, 0.05, by="kind")
    lost = pd.Series(~served(log, result.hindsight_servers))
    by_hour = lost.groupby(24 * log.start.dt.day_of_week + log.start.dt.hour).mean()
    assert result.to_frame("hour").loss.tolist() == pytest.approx(by_hour.tolist())
    assert result.to_frame("hour").arrivals.to_numpy() == pytest.approx(20 * DAY[:168], abs=9)
    assert result.to_frame("day").lost.tolist() == lost.groupby(log.start.dt.date).sum().tolist()
    alone = ln.size(log, 0.05, where={"kind": "b"})
    shared = pytest.approx(lost[log.kind == "b"].mean())
    assert result.groups["b"] == (alone.arrivals, shared, alone.hindsight_servers, alone.servers)


@pytest.mark.parametrize("growth", [-0.01, 0, 0.01, 0.03])
def test_a_plan_holds_in_the_next_quarter_without_much_to_spare(growth):
    log = poisson_log(20 * DAY * np.exp(growth * HOURS / 168))
    plan = ln.size(log, 0.01, until=CUT)
    needed = ln.size(log, 0.01, since=CUT).hindsight_servers
    assert needed <= plan.servers <= 1.2 * needed
    assert plan.trend == pytest.approx(growth, abs=0.005)  # three standard errors of a quarter's
    assert plan.servers == pytest.approx(plan.hindsight_servers * (1 + plan.headroom))
    assert plan.warnings == ()
    further = ln.size(log, 0.01, until=CUT, ahead="6 months").servers
    assert further >= plan.servers + (growth > 0)


def test_a_season_that_came_last_year_is_expected_again():
    week = np.arange(168 * 72) // 168
    log = poisson_log(np.where((week % 52 >= 22) & (week % 52 < 30), 20, 8))
    assert ln.size(log, 0.01).servers >= ln.erlang.servers(20, 0.02)
    assert ln.size(log, 0.01, ahead="1 week").servers < 20


@pytest.mark.slow
def test_a_check_is_the_plan_from_the_early_part_alone():
    log = poisson_log(20 * DAY * np.exp(0.02 * HOURS / 168))
    checks = ln.size(log, 0.01).checks
    assert len(checks) >= 3
    for check in checks:
        early = ln.size(log, 0.01, until=check.since)
        assert (check.servers, check.replay_servers) == (early.servers, early.hindsight_servers)
        later = (log.start >= check.since) & (log.start < check.until)
        assert check.replay_loss == pytest.approx(
            1 - served(log, check.replay_servers)[later].mean()
        )
        assert check.met
        assert check.loss <= 0.01 < check.replay_loss


def test_headroom_stands_in_for_the_forecast():
    result = ln.size(STEADY, 0.01, headroom="25%")
    assert (result.servers, result.headroom) == (np.ceil(1.25 * result.hindsight_servers), 0.25)
    assert all(c.servers == np.ceil(1.25 * c.replay_servers) for c in result.checks)


@pytest.mark.parametrize("rows", [1, 2, 5000])
def test_a_short_log_says_so(rows):
    result = ln.size(STEADY[:rows], 0.01)
    assert (result.checks, result.servers, result.trend) == ((), result.hindsight_servers, None)
    assert "too short" in result.warnings[-1]
    assert "too short" in str(result)
    assert len(ln.plot(result).axes) == 4


def test_a_target_of_nothing_needs_the_peak():
    result = ln.size(STEADY, 0)
    assert result.servers >= result.hindsight_servers == len(result.curve) - 1


def swapped(times):
    early = times.dt.day <= 12
    return pd.to_datetime(times.dt.strftime("%Y-%d-%m %X").where(early)).fillna(times)


def with_row(start, end):
    row = pd.DataFrame({"start": [pd.Timestamp(start)], "end": [pd.Timestamp(end)]})
    return pd.concat([STEADY, row])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: STEADY[served(STEADY, 36)], "ceiling of 36 in service"),
        (lambda: STEADY[served(STEADY, 1)], "ceiling of 1 in service"),
        (
            lambda: STEADY[~STEADY.start.between("2024-03-04", "2024-03-06")],
            "2 days from 2024-03-04",
        ),
        (lambda: with_row("2024-03-04", "2024-05-04"), "1 stay lasts over 7 days"),
        (lambda: with_row("1970-01-01", "1970-01-01"), "gap parts 1 row from the rest"),
        (lambda: STEADY.apply(swapped), "the day and the month swapped"),
        (lambda: STEADY.apply(lambda c: c.dt.floor("2h")), "steps of 2 hours"),
        (lambda: STEADY.apply(lambda c: c.dt.floor("D")), "stays take no time"),
        (lambda: STEADY.assign(end=STEADY.end.dt.ceil("D")), "every end is at midnight"),
        (lambda: pd.concat([STEADY, STEADY[:9000]]), "6% of rows have the start and the end"),
        (lambda: poisson_log(20 * DAY * (1 + (HOURS >= 168 * 38))), "above the trend"),
    ],
)
def test_a_doubtful_log_gets_a_warning(build, message):
    assert message in " ".join(ln.size(build(), 0.01).warnings)


@pytest.mark.parametrize("seed", range(3))
def test_stays_that_were_not_over_make_no_false_fall(seed):
    ward = poisson_log([0.4] * len(HOURS), mean=24 * 14, seed=seed)
    needed = ln.erlang.servers(0.4 * 24 * 14, 0.01)
    whole, cut = (ln.size(log, 0.01) for log in (ward, ward[ward.end < ward.start.max()]))
    assert "not over are missing" in " ".join(cut.warnings)
    assert "not over" not in " ".join(whole.warnings)
    for plan in (whole, cut):
        assert 0.98 * needed <= plan.servers <= 1.25 * needed


def test_a_step_that_is_over_is_no_trend():
    plan = ln.size(poisson_log(20 * DAY * (1 + (HOURS >= 168 * 30))), 0.01)
    needed = ln.size(poisson_log(40 * DAY), 0.01).hindsight_servers
    assert needed <= plan.servers <= 1.35 * needed


def test_closing_times_are_no_gaps_and_faults_do_not_move_the_plan():
    office = poisson_log(50 * ((HOURS % 24 >= 9) & (HOURS % 24 < 17) & (HOURS % 168 < 120)))
    assert ln.size(office, 0.01).warnings == ()
    plan = ln.size(STEADY, 0.01).servers
    broken = STEADY[~STEADY.start.between("2024-09-01", "2024-09-26")]
    for log in (broken, with_row("2099-01-01", "2099-01-02")):
        assert abs(ln.size(log, 0.01).servers - plan) <= 1


def test_the_command(run, refused, tmp_path):
    log, table, picture = (tmp_path / name for name in ("log.csv", "out.csv", "out.png"))
    STEADY.assign(kind="=a").to_csv(log, index=False)
    flags = "--max-loss", "1%", "--start", "start", "--end", "end", "--by", "kind"
    result = run("size", log, *flags, "--json", "--csv", table, "--plot", picture)
    assert result == json.loads(
        json.dumps(ln.size(log, 0.01, start="start", end="end", by="kind").to_dict())
    )
    rows = pd.read_csv(table)
    assert rows[rows.kind == "servers"].loss.tolist() == pytest.approx(result["curve"])
    assert rows[rows.kind == "group"].name.tolist() == ["'=a"]
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert f"{result['servers']} servers, a headroom" in run("size", log, *flags)
    for extra, message in [
        (["--csv", log], "is the log"),
        (["--max-loss", "5"], "below 1"),
        (["--headroom", "20"], "such as 20%"),
        (["--ahead", "13"], "with its unit"),
        (["--where", "kind"], "COLUMN=VALUE"),
        (["--by", "start"], "one column"),
        (["--day-first", "--month-first"], "not both"),
    ]:
        assert message in refused("size", log, *flags, *extra)
    assert "no such file" in refused("size", tmp_path / "none.csv", *flags)


def test_progress_rises_to_the_end(tmp_path):
    STEADY.to_csv(tmp_path / "log.csv")
    shares = []
    ln.size(tmp_path / "log.csv", 0.01, progress=lambda _, done: shares.append(done))
    assert len(shares) > 4
    assert shares == sorted(shares)
    assert 0.8 < shares[-1] <= 1
