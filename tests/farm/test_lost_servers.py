"""The service's own processes and servers fail. Each job must end as if they had not, and no run start twice."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from quaybeta.broker import channels
from tests.support.servers import PASSWORD, eventually


def test_a_killed_coordinator_is_replaced_and_runs_under_way_are_adopted(night):
    at_work = night()
    at_work.coordinator.kill()
    successor = at_work.farm.start("coordinator")
    eventually(lambda: "joined" in successor.log.read_text())
    at_work.ends_undisturbed(restarts=0)


def test_runs_that_finish_while_there_is_no_coordinator_and_then_no_redis_are_kept(night, redis):
    at_work = night()
    at_work.coordinator.kill()
    at_work.dawn()
    eventually(lambda: redis.client.xlen(channels.RESULTS) >= 2)
    redis.client.flushall()
    at_work.farm.start("coordinator")
    at_work.ends_undisturbed(restarts=0)


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_a_standby_takes_over_and_the_two_never_both_drive(night, fate):
    at_work = night()
    standby = at_work.farm.start("coordinator")
    eventually(lambda: "standing by" in standby.log.read_text())
    at_work.coordinator.send_signal(fate)
    eventually(lambda: "leading" in standby.log.read_text())
    if fate == signal.SIGSTOP:
        at_work.dawn()
        at_work.coordinator.send_signal(signal.SIGCONT)
        eventually(lambda: "standing by" in at_work.coordinator.log.read_text())
    at_work.ends_undisturbed(restarts=0)


def test_a_killed_api_loses_no_event_for_a_client_that_follows(night):
    at_work = night()
    following = at_work.farm.client.events(at_work.job.id)
    first = next(following)
    at_work.api.kill()
    at_work.dawn()
    with ThreadPoolExecutor(1) as thread:
        rest = thread.submit(list, following)
        at_work.farm.serve("--no-coordinator")
        events = [first, *rest.result()]
    assert [event.id for event in events] == list(range(1, len(events) + 1))
    at_work.ends_undisturbed(restarts=0)


def test_results_are_kept_through_a_broker_outage_longer_than_the_lease(night, redis):
    at_work = night()
    redis.stop()
    at_work.dawn()
    time.sleep(7)
    redis.start()
    at_work.ends_undisturbed(restarts=0)
    assert PASSWORD not in at_work.farm.logs()


def test_redis_flushed_again_and_again(night, redis):
    at_work = night("time.sleep(0.01)")
    at_work.dawn()
    for _ in range(200):
        redis.client.flushall()
        time.sleep(0.01)
    at_work.ends_undisturbed(restarts=0)


def test_postgres_restarted(night, postgres):
    at_work = night()
    postgres.stop()
    try:
        at_work.dawn()
        assert at_work.farm.http.get("/healthz").status_code == 503
        eventually(lambda: "lost the database" in at_work.coordinator.log.read_text())
    finally:
        postgres.start()
    at_work.ends_undisturbed(restarts=0)
    assert PASSWORD not in at_work.farm.logs()


def test_duplicated_batches_and_deliveries(night, redis):
    at_work = night("time.sleep(0.01)")
    assert redis.duplicate_messages(20, meanwhile=at_work.dawn) == {"LPUSH", "XADD"}
    at_work.ends_undisturbed(restarts=0)
