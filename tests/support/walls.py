"""Solves a wall description in this process."""

from quaybeta.spec.base import validate
from quaybeta.spec.job import parse_job
from quaybeta.spec.reader import read_document
from quaybeta.spec.readings import job_text
from quaybeta.spec.wall import Wall
from quaybeta_workers.walls import WallModel
from tests.support.analysis import analyse
from tests.support.deployment import EXAMPLES


def solve(**description):
    return WallModel(validate(Wall, {"type": "wall"} | description)).describe({})["stages"]


def example(name):
    return parse_job(read_document(job_text(EXAMPLES / f"{name}.yaml")))


def analyse_wall(job):
    return analyse(job, WallModel.described(parse_job(job).wall_description))


def varied(job, **settings):
    """With other settings of the finite elements."""
    written = job.dump()
    written["model"]["fe"] = written["model"].get("fe", {}) | settings
    return parse_job(written)
