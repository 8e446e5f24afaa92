import pytest
from chapter_code import NOTEBOOKS

from lossnets_book import Chapter


@pytest.fixture
def chapter(monkeypatch, tmp_path):
    """A chapter with seed 0, no claims and no record, whose store of tasks is empty."""
    monkeypatch.setenv("LOSSNETS_TASKS", str(tmp_path))
    return Chapter(NOTEBOOKS["planner/comparison"], "")
