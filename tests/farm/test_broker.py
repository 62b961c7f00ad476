"""Redis is far away, silent, full or unwilling, or Celery cannot use it."""

import time
from contextlib import closing

import pytest

from quaybeta.broker import channels
from quaybeta.broker.address import check_url
from quaybeta.broker.redis import RedisBroker
from quaybeta.messages import Batch
from quaybeta.spec.errors import InvalidInput
from tests.support.models import MarginModel, answer, margin_job, undisturbed
from tests.support.proxy import Proxy
from tests.support.servers import PASSWORD, eventually


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("redis://127.0.0.1/4?health_check_interval=30", "unknown option 'health_check_interval'"),
        ("redis://127.0.0.1/4?protocol=3", "unknown option 'protocol'"),
        ("redis://127.0.0.1?db=4", "after the slash"),
        ("redis://127.0.0.1/farm", "number of a Redis database"),
        ("redis://:a/b@127.0.0.1/0", "%2F"),
        ("redis://127.0.0.1/0?ssl_cert_reqs=required", "needs rediss://"),
        ("rediss://127.0.0.1/0?ssl_cert_req=required", "did you mean 'ssl_cert_reqs'"),
        ("rediss://127.0.0.1/0?ssl_cert_reqs=CERT_REQUIRED", "did you mean 'required'"),
        ("rediss://127.0.0.1/0?ssl_ca_certs=missing.pem", "is not there"),
        ("amqp://127.0.0.1", "must look like"),
    ],
)
def test_a_url_that_cannot_work_is_refused_by_its_fault(url, message):
    with pytest.raises(InvalidInput, match=f"QUAYBETA_BROKER_URL.*{message}"):
        check_url(url)


@pytest.mark.parametrize(
    ("command", "old", "new", "message"),
    [
        ("worker", PASSWORD, "wrong", "invalid username-password"),
        ("coordinator", "/0", "/99", "DB index is out of range"),
        ("serve", "/0", "/0?protocol=3", "unknown option 'protocol'"),
    ],
)
def test_a_process_that_redis_turns_away_says_so_and_exits(farm, redis, command, old, new, message):
    done = farm.command(command, QUAYBETA_BROKER_URL=redis.url.replace(old, new), QUAYBETA_PORT="0")
    assert done.returncode != 0
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_a_worker_that_may_not_read_its_queue_never_joins_and_exits_with_the_cause(farm, redis):
    redis.client.execute_command("ACL", "SETUSER", "default", "-brpop")
    done = farm.command("worker", "--slots", 1)
    assert done.returncode == 1
    assert "cannot take batches from the broker" in done.stderr.splitlines()[-1]
    assert "no permissions to run the 'brpop' command" in done.stderr.splitlines()[-1]
    assert redis.client.hlen(channels.HEARTBEATS) == 0


def test_a_worker_without_a_module_that_celery_needs_exits_with_its_name(farm):
    (farm.folder / "sitecustomize.py").write_text("import sys\nsys.modules['kombu.transport.redis'] = None\n")
    path = f"{farm.folder}:{farm.environment.get('PYTHONPATH', '')}"
    done = farm.command("worker", "--slots", 1, PYTHONPATH=path)
    assert done.returncode == 1
    assert "kombu.transport.redis" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_workers_batches_go_in_one_task_and_a_repeat_replaces_what_waits(redis):
    workers = [f"w{index}" for index in range(300)]
    with Proxy(redis.port) as proxy, closing(RedisBroker(proxy.url_for(redis.url))) as broker:
        broker.open(lambda news: None)
        for repeat in range(3):
            for worker in workers:
                broker.clear(worker)
                for number in range(4):
                    broker.send(worker, Batch(id=f"{number}", model="m", version="1", inputs=[{}], start_by=repeat))
            reads = redis.client.info("stats")["total_reads_processed"]
            broker.flush()
            eventually(
                lambda repeat=repeat: (
                    redis.client.info("commandstats").get("cmdstat_lpush", {}).get("calls") == 300 * (repeat + 1)
                )
            )
        assert redis.client.info("stats")["total_reads_processed"] - reads < 150
    assert {redis.client.llen(channels.queue_of(worker)) for worker in workers} == {1}


def test_a_far_redis_fills_every_slot_and_silent_connections_cost_no_run(farm, redis, postgres):
    slots = 24
    model = MarginModel(farm.folder / "model", "hold_while('hold')")
    (model.folder / "hold").touch()
    job = margin_job(method={"type": "monte_carlo", "batch": 30, "max_samples": 60})
    with Proxy(redis.port, delay=0.3) as to_redis, Proxy(postgres.port) as to_postgres:
        farm.environment["QUAYBETA_LEASE_SECONDS"] = "15"
        farm.serve("--no-coordinator")
        farm.environment["QUAYBETA_BROKER_URL"] = to_redis.url_for(redis.url)
        farm.start("coordinator", QUAYBETA_DATABASE_URL=to_postgres.url_for(farm.environment["QUAYBETA_DATABASE_URL"]))
        farm.worker("--models", model.file, slots=slots)
        submitted = farm.client.submit(job)
        eventually(lambda: len(model.started()) == len(farm.client.workers()[0].running) == slots)
        to_redis.delay = 0
        to_redis.silence()
        to_postgres.silence()
        (model.folder / "hold").unlink()
        assert answer(farm.client.wait(submitted.id)) == undisturbed(job)
    assert len(model.started()) == 60


def test_a_full_redis_and_refused_sends_are_named_and_cost_no_time_budget(farm, redis):
    model = MarginModel(farm.folder / "model")
    farm.up("--models", model.file)
    redis.client.config_set("maxmemory", 1)
    job = farm.client.submit(margin_job(budget={"max_time": 5}))

    def says(words):
        found = farm.client.job(job.id)
        return found.waiting_cause == "broker" and words in found.waiting_for and found.stalled_since

    eventually(lambda: says("maxmemory"))
    eventually(lambda: "quaybeta_broker_up 0.0" in farm.http.get("/metrics").text)
    redis.client.execute_command("ACL", "SETUSER", "default", "-lpush")
    redis.client.config_set("maxmemory", 0)
    eventually(lambda: says("no permissions to run the 'lpush' command"))
    assert "cannot send to the broker" in farm.logs()
    time.sleep(5)
    assert "quaybeta_slots_busy 0.0" in farm.http.get("/metrics").text
    redis.client.execute_command("ACL", "SETUSER", "default", "+lpush")
    assert answer(farm.client.wait(job.id)) == undisturbed(margin_job())


def test_an_idle_worker_exits_but_not_before_its_long_run_is_delivered(farm, redis):
    model = MarginModel(farm.folder / "model", "if once('slow'): time.sleep(7)")
    farm.serve()
    job = farm.client.submit(margin_job(wait_for_model=True))
    worker = farm.start("worker", "--exit-when-idle", "5s", "--slots", 1, "--models", model.file)
    assert worker.wait(90) == 0
    assert answer(farm.client.job(job.id)) == undisturbed(margin_job())
    eventually(lambda: not redis.client.keys("*quaybeta:queue*"))


def test_the_idle_time_may_be_left_out(farm):
    done = farm.command("worker", "--exit-when-idle", "--slots", 1, "--models", "missing.yaml")
    assert "missing.yaml" in done.stderr
    assert "--exit-when-idle: must be" in farm.command("worker", "--exit-when-idle", "soon").stderr
