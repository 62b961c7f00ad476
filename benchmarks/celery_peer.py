"""Celery as it comes, with Redis as its result backend."""

import os

from celery import Celery

app = Celery("peer", broker=os.environ["PEER_REDIS"], backend=os.environ["PEER_REDIS"])


@app.task(name="nothing")
def nothing(x):
    return x
