"""What stations and links share: the loop that confirms a plan, the margins, and the clock."""

from types import SimpleNamespace

import numpy as np
import pytest
import worker

import lossnets as ln
from lossnets._planning.confirming import confirm
from lossnets._planning.meter import Meter
from lossnets._planning.targets import Targets


def cautions(outcomes):
    """The caution of each proposal, if the checks turn out like this."""
    outcomes, asked = iter(outcomes), []
    checker = SimpleNamespace(
        check=lambda _: next(outcomes), propose=lambda c: asked.append(c) or 1
    )
    confirm(checker, np.zeros(1))
    return asked


def test_the_margin_grows_with_each_failure_and_starts_again_after_a_pass():
    assert cautions([False, False, True, True, False, False, True]) == [1, 2, 0, 0, 1, 2]


def test_repairs_come_to_an_end():
    assert cautions([False] * 100) == list(range(1, 21))


def test_more_targets_need_a_wider_margin():
    few, many = (Targets([SimpleNamespace(max_loss=0.1)] * count) for count in (1, 1000))
    assert few.margin(0) == 0 < few.margin(1) < few.margin(2) < many.margin(1)
    assert many.margin(1) == pytest.approx(3.0902 * np.sqrt(2), rel=1e-4)


def test_only_the_first_interruption_is_caught():
    meter = Meter()
    with meter.interruptible():
        raise KeyboardInterrupt
    assert (meter.cut_short, meter.is_over) == ("interrupted", True)
    with pytest.raises(KeyboardInterrupt), meter.interruptible():
        raise KeyboardInterrupt


def test_the_benchmarks_budget_for_stations_does_not_stop_it_from_sizing_links():
    links = ln.example("trunks").model_dump(exclude_none=True)
    assert worker.answer(links, {"_budget": 1e5})["servers"] == [47, 35, 17]
