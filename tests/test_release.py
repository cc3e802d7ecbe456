"""What was released keeps working. The lists in tests/stored/ are never written again."""

import surface
from samples import ROOT


def test_nothing_released_is_gone_or_changed():
    lists = sorted(ROOT.glob("tests/stored/surface.*.txt"))
    released = {fact for path in lists for fact in path.read_text().splitlines()}
    assert len(released) > 1000
    assert sorted(released - surface.facts()) == []
