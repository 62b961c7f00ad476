from tests.promises.interface import RECORD, breaks, facts


def test_nothing_that_was_released_is_gone_and_all_that_is_new_is_recorded(laptop):
    recorded, now = set(RECORD.read_text().splitlines()), facts(laptop)
    assert breaks(recorded, now) == []
    assert now <= recorded, "run: python -m tests.promises.interface"


def test_a_removal_and_a_new_demand_are_breaks_but_an_addition_is_none():
    old = {"job Layer.phi", "job Layer.c"}
    assert breaks(old, {"job Layer.phi"}) == ["gone: job Layer.c"]
    assert breaks(old, old | {"needs job Layer.c"}) == ["new: needs job Layer.c"]
    assert breaks(old, old | {"job Layer.E", "job Pile.toe", "needs job Pile.toe"}) == []
