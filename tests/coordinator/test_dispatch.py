import pytest

from tests.support.simulation import LEASE, Simulation


@pytest.fixture
def farm():
    return Simulation()


def test_teams_get_equal_shares_however_many_jobs_they_have_and_whatever_their_priorities(farm):
    farm.join("w", 12)
    for name in ("a1", "a2", "a3"):
        farm.job(name, 100, team="a", priority=50)
    farm.job("b1", 100, team="b")
    farm.wait()
    assert farm.slots_by_job() == {"a1": 6, "b1": 6}


def test_on_a_single_slot_teams_take_turns(farm):
    farm.join("w", 1)
    farm.job("a", 100, team="a")
    farm.job("b", 100, team="b")
    for _ in range(7):
        farm.finish()
    assert [name for run in farm.finished for name in run.inputs] == ["a", "b"] * 3


def test_within_a_team_the_highest_priority_goes_first_and_what_it_leaves_is_used(farm):
    farm.join("w", 5)
    farm.job("low", 100)
    farm.job("high", 3, priority=1)
    farm.wait()
    assert farm.slots_by_job() == {"high": 3, "low": 2}


def test_a_short_job_gets_the_next_free_slots_beside_a_long_one(farm):
    farm.join("w", 10)
    farm.job("long", 10_000)
    farm.wait()
    farm.job("short", 4)
    assert farm.reasons() == {"short": "a free slot"}
    farm.finish(4)
    assert farm.slots_by_job() == {"long": 6, "short": 4}


def test_licence_seats_cap_the_whole_farm(farm):
    farm.join("v", 4, seats=3)
    farm.join("w", 4, seats=3)
    farm.job("a", 100)
    farm.wait()
    farm.job("b", 100)
    assert len(farm.running) == 3
    assert farm.reasons() == {"b": "a licence seat of the model 'm'"}


def test_a_job_stays_with_its_version_of_the_model(farm):
    farm.join("old", 2)
    farm.join("new", 2, version="2")
    farm.job("a", 100)
    farm.wait()
    assert [worker for worker, _ in farm.running.values()] == ["old", "old"]


def test_cheap_runs_travel_together_and_dear_ones_alone(farm):
    farm.join("w", 1)
    farm.job("a", 1000)
    farm.wait()
    farm.finish(duration=0.001)
    assert [len(batch.inputs) for _, batch in farm.running.values()] == [100]
    farm.finish(duration=10)
    assert [len(batch.inputs) for _, batch in farm.running.values()] == [1]


def test_a_run_of_hours_keeps_its_lease(farm):
    farm.join("v", 1)
    farm.join("w", 1)
    farm.job("a", 1)
    farm.wait()
    held = dict(farm.running)
    farm.wait(3 * 3600)
    assert farm.running == held


def test_a_point_that_kills_its_worker_ends_as_an_error_and_takes_no_other_with_it(farm):
    farm.job("a", 4)
    deaths = 0
    while len(farm.finished) < 4:
        farm.join(f"w{deaths}", 4)
        farm.wait(LEASE + 2)
        if any(batch.inputs == [{"a": 2}] for _, batch in farm.running.values()):
            farm.die(f"w{deaths}")
            deaths += 1
        farm.finish()
    assert deaths == 3
    assert {run.inputs["a"]: run.outcome.status for run in farm.finished} == {0: "ok", 1: "ok", 2: "error", 3: "ok"}


def test_broken_nodes_cost_no_run_its_attempts_even_when_they_outnumber_the_good(farm):
    for name in ("bad1", "bad2", "bad3", "bad4", "good"):
        farm.join(name, 1)
    farm.job("a", 40)
    while len(farm.finished) < 40:
        farm.finish(status=lambda worker, _: "ok" if worker == "good" else "error")
    assert {run.outcome.status for run in farm.finished} == {"ok"}
    assert sum(run.attempts for run in farm.finished) < 40 * 3


def test_a_bad_point_is_tried_a_capped_number_of_times_and_no_worker_is_blamed(farm):
    for name in "uvwxyz":
        farm.join(name, 1)
    farm.job("a", 60)
    while len(farm.finished) < 60:
        farm.finish(status=lambda _, inputs: "error" if inputs["a"] in (20, 30) else "ok")
    assert [run.attempts for run in farm.finished if run.outcome.status == "error"] == [3, 3]
    assert not any(farm.farm.status(member).set_aside for member in farm.farm.members.values())


def test_a_withdrawn_jobs_runs_are_killed(farm):
    farm.join("w", 2)
    farm.job("a", 10)
    farm.wait()
    farm.backlog.withdraw("a")
    farm.wait()
    assert (farm.running, farm.leases.open) == ({}, {})
