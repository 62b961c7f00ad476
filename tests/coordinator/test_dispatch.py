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


def test_among_equal_priorities_the_oldest_job_goes_first_and_what_it_leaves_is_used(farm):
    farm.join("w", 8)
    for name in "abc":
        farm.job(name, 5)
    farm.wait()
    assert farm.slots_by_job() == {"a": 5, "b": 3}
    assert farm.reasons() == {"c": "a free slot"}


def test_large_jobs_go_one_after_another_and_leave_half_to_small_ones(farm):
    farm.join("w", 8)
    for name, runs in {"old": 1000, "young": 1000, "small": 3, "smaller": 2}.items():
        farm.job(name, runs)
    farm.wait()
    assert farm.slots_by_job() == {"old": 4, "small": 3, "smaller": 1}


@pytest.mark.parametrize(("seconds", "seats", "out"), [(0.8, None, 15), (0.8, 12, 12), (30, None, 10)])
def test_only_short_runs_are_kept_in_reserve_and_never_beyond_the_seats(farm, seconds, seats, out):
    farm.takes_reserve = True
    farm.join("w", 10, seats=seats)
    farm.job("a", 1000)
    farm.wait()
    farm.finish(duration=seconds)
    assert out <= len(farm.running) <= (out if seats or seconds > 1 else 20)


def test_one_models_reserves_do_not_keep_the_slots_from_another(farm):
    farm.takes_reserve = True
    farm.join("w", 10)
    farm.job("a", 1000)
    farm.wait()
    farm.finish(duration=0.5)
    farm.job("b", 2, team="b", model="other")
    farm.finish(2, duration=0.5)
    assert farm.slots_by_job()["b"] == 2


def test_a_teams_reserve_does_not_count_against_its_share_of_the_slots(farm):
    farm.takes_reserve = True
    farm.join("w", 6)
    farm.job("short", 1000, team="a")
    farm.job("long", 1000, team="b")
    farm.wait()
    for _ in range(10):
        # The pretend workers end batches in the order in which they got them, so the long ones are put first.
        farm.running = dict(sorted(farm.running.items(), key=lambda item: "short" in item[1][1].inputs[0]))
        farm.finish(2, duration=0.3, but_for=farm.slots_by_job()["long"])
    assert farm.slots_by_job()["long"] == 3
    assert farm.slots_by_job()["short"] > 3


def test_the_last_runs_of_a_round_are_not_put_in_reserve(farm):
    farm.takes_reserve = True
    farm.join("w", 10)
    farm.job("a", 25)
    farm.wait()
    farm.finish(duration=0.5)
    assert len(farm.running) == 10


def test_a_worker_that_takes_no_messages_has_one_waiting_for_each_lease_and_its_job_says_so(farm):
    farm.join("w", 5)
    farm.deaf.add("w")
    farm.job("a", 100)
    longest = 0
    for _ in range(10 * LEASE):
        farm.wait()
        assert len(set(farm.queues["w"])) == len(farm.queues["w"])
        longest = max(longest, len(farm.queues["w"]))
    # Messages of leases that have just been given up are cleared with the next resending.
    assert longest <= 10
    assert farm.reasons() == {"a": "a worker that offers the model 'm'; w does, but the runs sent to it do not arrive"}
    assert farm.finished == []


def test_a_worker_that_takes_no_messages_is_passed_over(farm):
    farm.join("deaf", 5)
    farm.deaf.add("deaf")
    farm.join("w", 5)
    farm.job("a", 40)
    for _ in range(LEASE + 5):
        farm.finish()
    assert len(farm.finished) == 40


def test_a_job_says_which_worker_it_waits_for(farm):
    farm.join("v", 1)
    farm.job("a", 1)
    farm.wait()
    farm.join("w", 1)
    farm.die("v")
    farm.wait(5)
    assert farm.reasons() == {"a": "its runs on v, which has gone silent; they will go to another worker"}
    farm.die("w")
    farm.wait(LEASE + 1)
    assert farm.reasons() == {"a": "a worker that offers the model 'm'"}
    farm.join("x", 1, version="2")
    farm.wait()
    assert farm.reasons() == {"a": "a worker that offers the model 'm' in the job's version; x has another"}


def test_a_run_that_takes_far_longer_than_the_others_is_named(farm):
    farm.join("w", 2)
    farm.job("a", 2)
    farm.wait()
    farm.finish(1, duration=20)
    farm.wait(150)
    assert farm.reasons() == {}
    farm.wait(60)
    assert farm.reasons()["a"].startswith("a run on w that began at")
