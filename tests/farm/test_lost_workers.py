"""Workers and solvers fail, on real Postgres, Redis and Celery. Each job must end as if they had not."""

import signal
import time

import psutil

from tests.support.models import FORKS, MarginModel, margin_job
from tests.support.servers import eventually


def test_a_killed_worker(night):
    at_work = night()
    at_work.workers[0].kill()
    at_work.ends_undisturbed()


def test_a_worker_frozen_past_its_lease_and_then_thawed(night):
    at_work = night()
    at_work.workers[0].send_signal(signal.SIGSTOP)
    at_work.dawn()
    at_work.until_given_up(at_work.workers[0])
    # Any sooner, its late results could be stored just as the other worker starts on those same runs.
    at_work.farm.client.wait(at_work.job.id)
    at_work.workers[0].send_signal(signal.SIGCONT)
    eventually(lambda: at_work.state(at_work.workers[0]) == "up")
    at_work.ends_undisturbed()


def test_the_only_worker_returns_after_its_lease_and_its_long_run_is_not_started_again(night):
    at_work = night(workers=1)
    at_work.workers[0].send_signal(signal.SIGSTOP)
    at_work.until_given_up(at_work.workers[0])
    at_work.workers[0].send_signal(signal.SIGCONT)
    eventually(lambda: at_work.state(at_work.workers[0]) == "up")
    at_work.ends_undisturbed(restarts=0)


def test_a_run_that_outlasts_the_lease_is_started_once_and_a_draining_worker_finishes_it(night):
    at_work = night()
    at_work.workers[0].terminate()
    eventually(lambda: at_work.state(at_work.workers[0]) == "draining")
    at_work.worker()
    time.sleep(7)
    at_work.dawn()
    assert at_work.workers[0].wait(60) == 0
    at_work.ends_undisturbed(restarts=0)


def test_a_solver_that_crashes_hangs_and_forks(night):
    body = "if (HERE / 'held.log').exists() and not (HERE / 'hold').exists():\n"
    body += "    if once('crashed'): os.kill(os.getpid(), signal.SIGKILL)\n"
    body += "    if once('hung'):\n" + "".join(f"        {line}\n" for line in [*FORKS.splitlines(), "time.sleep(300)"])
    at_work = night(body, timeout=5)
    at_work.ends_undisturbed()
    assert len((at_work.model.folder / "pids").read_text().split()) == 3


def test_a_killed_worker_takes_its_solvers_descendants_with_it(farm):
    model = MarginModel(farm.folder / "model", FORKS + "time.sleep(300)")
    service, worker = farm.serve(), farm.worker("--models", model.file)
    farm.client.submit(margin_job())
    eventually(lambda: len((model.folder / "pids").read_text().split()) == 3, ignoring=FileNotFoundError)
    worker.kill()
    of_the_service = {service.pid, *(child.pid for child in psutil.Process(service.pid).children(recursive=True))}
    assert eventually(lambda: {process.pid for process in farm.processes()} <= of_the_service)


def test_a_node_that_fails_everything_is_set_aside(night):
    at_work = night("if os.environ.get('BROKEN'): raise OSError('disk full')\ntime.sleep(0.005)")
    broken = at_work.worker(BROKEN="1")
    at_work.dawn()
    eventually(lambda: f"worker {broken.id} is set aside" in at_work.farm.logs())
    at_work.ends_undisturbed()
