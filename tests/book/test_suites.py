"""The testbed's suites hold the book's own problems, and the race's solvers run on them."""

import numpy as np
import pytest
from chapter_code import defined
from write_suites import SUITES, drawn, link_rows

from lossnets import testbed
from lossnets_book.loss_systems.experiments import MODELS

RACE = defined("planner/race")


@pytest.mark.parametrize("routing", MODELS)
@pytest.mark.parametrize("suite", SUITES)
def test_a_suite_begins_with_the_scenarios_and_starts_of_its_chapter(chapter, suite, routing):
    studied = drawn(
        suite, routing, 3 if suite == "tandem" else None
    )  # each of those takes a search
    stored = [p for p in testbed.suite(suite) if p.model.routing == routing][: len(studied)]
    assert [(p.model, p.starts) for p in stored] == [(p.model, p.starts) for p in studied]


def test_the_link_suite_has_the_chapters_networks_and_recorded_losses(chapter):
    for row, problem in zip(link_rows(), testbed.suite("links"), strict=True):
        assert (problem.name, list(problem.losses)) == (row["name"], row["losses"])
        for ours, theirs in zip(problem.model.to_matrix(), row["model"].to_matrix(), strict=True):
            np.testing.assert_allclose(ours, theirs)


@pytest.mark.parametrize(
    ("name", "package"), [("CMA-ES", "cma"), ("TPE", "optuna"), ("ASTRO-DF", "simopt")]
)
def test_each_solver_is_connected_so_that_it_finds_a_plain_maximum(name, package):
    """If one minimised, or were given the wrong bounds, the race would be unfair to it."""
    pytest.importorskip(package)

    class Bowl:
        bounds, budget, remaining = (np.array([5, 0]), np.array([100, 60])), 10**6, 10**6

        def __call__(self, servers, visits):
            if self.remaining <= 0:
                raise testbed.BudgetError
            self.remaining -= visits
            return -((np.array(servers) - [70, 20]) ** 2).sum()

    answer = RACE.SOLVERS[name](Bowl(), np.array([10.0, 50.0]), np.random.default_rng(0))
    assert np.array(answer) == pytest.approx([70, 20], abs=1.5)
    problems = RACE.first_problems("ring", "overflow", 1)
    assert not testbed.compare(
        {name: RACE.SOLVERS[name]}, problems, budget=[1e3, 1e5], jobs=1
    ).warnings
