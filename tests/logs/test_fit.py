"""A fitted model finds what its log was made from, and owns up to what it leaves out."""

import numpy as np
import pandas as pd
import pytest
from known_logs import poisson_log

import lossnets as ln

HOURS = np.arange(168 * 30)
DAY = 1 + 0.8 * np.sin(2 * np.pi * HOURS / 24)
WEEK = np.where(HOURS % 168 < 120, DAY, 0.5)


def test_each_group_gets_its_own_arrivals_and_stays(run, tmp_path):
    groups = {'quick: "yes"': poisson_log(30 * WEEK, 0.25), "no": poisson_log(2 * DAY, 3, seed=1)}
    pd.concat(groups, names=["kind", "row"]).to_csv(tmp_path / "log.csv")
    text = run("fit", tmp_path / "log.csv", "--by", "kind", "--max-loss", "2%")
    (path := tmp_path / "model.yaml").write_text(text, "utf-8")
    fit = ln.fit(tmp_path / "log.csv", "2%", by="kind")
    assert (fit.text, fit.model) == (text, ln.read_model(path))
    assert max(map(len, text.splitlines())) <= 110

    slow, quick = fit.model.routes
    assert [(route.name, route.max_loss) for route in (quick, slow)] == [(g, 0.02) for g in groups]
    errors = (quick.arrivals.rates - 30 * WEEK[:168]) / np.sqrt(WEEK[:168])  # of 30 weeks' mean
    assert np.abs(errors).max() < 4
    assert slow.arrivals.rates == pytest.approx(2 * DAY[:24], abs=0.4)
    for route, mean in [(quick, 0.25), (slow, 3)]:
        values = route.service["servers"].values
        assert (np.mean(values), np.std(values)) == pytest.approx((mean, mean), rel=0.05)
    table = fit.to_frame()
    lost = table.replay_loss * fit.arrivals  # in clumps, with some five times Poisson's variance
    assert (abs(table.model_loss * fit.arrivals - lost) < 4 * np.sqrt(5 * lost)).all()
    assert run("evaluate", path, "--json")["routes"]["no"]["loss"] < 0.03


def test_busy_days_make_the_model_too_hopeful():
    busy = np.repeat(np.random.default_rng(0).lognormal(0, 0.3, len(HOURS) // 24), 24)
    fit = ln.fit(poisson_log(20 * DAY * busy))
    assert "real days vary more" in fit.warnings[0]
    assert "# Warning: with" in fit.text
    assert fit.comparison[-1].model_loss_ci[1] < fit.comparison[-1].replay_loss / 2


def test_a_gap_does_not_dilute_the_rates():
    log = poisson_log(10 * ((HOURS < 1000) | (HOURS > 3000)))
    assert np.mean(ln.fit(log).model.routes[0].arrivals.rates) == pytest.approx(10, rel=0.03)


def test_a_log_of_a_few_hours_says_what_it_made_up(run, tmp_path):
    poisson_log([100] * 3).to_csv(tmp_path / "log.csv")
    result = run("fit", tmp_path / "log.csv", "--json")
    assert "misses some hours" in result["warnings"][0]
    assert "type: periodic" in result["text"]
