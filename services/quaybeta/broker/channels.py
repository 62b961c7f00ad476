"""How the coordinator and the workers find each other in Redis.

Each worker has a Celery queue of its own, because the coordinator chooses the worker for each batch.
Outcomes come back on one stream, and heartbeats overwrite each other in one hash.
"""

from urllib.parse import urlsplit

from celery import Celery
from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from quaybeta.spec.errors import Fault, InvalidInput

TASK = "quaybeta.run"
RESULTS = "quaybeta:results"
HEARTBEATS = "quaybeta:heartbeats"

_TIMEOUTS = {"socket_timeout": 10, "socket_connect_timeout": 3, "socket_keepalive": True}


def queue_of(worker: str) -> str:
    return f"quaybeta:queue:{worker}"


def drops_of(worker: str) -> str:
    return f"quaybeta:drops:{worker}"


def connect(url: str) -> Redis:
    """A client that fails at once: every caller has its own way to try again."""
    try:
        if urlsplit(url).scheme in ("redis", "rediss"):
            return Redis.from_url(url, retry=Retry(NoBackoff(), 1), **_TIMEOUTS)
    except ValueError:
        pass
    raise InvalidInput(Fault("QUAYBETA_BROKER_URL", "must look like redis://:password@host:6379/0 or rediss://..."))


def celery_app(url: str) -> Celery:
    """Celery only carries batches. Its own redelivery would start a long run twice, so leases do that job."""
    app = Celery("quaybeta", broker=url, set_as_current=False, fixups=[])
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_acks_late=False,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={"ack_emulation": False, "max_retries": 0, **_TIMEOUTS},
    )
    if url.startswith("rediss:") and "ssl_cert_reqs" not in url:
        # Celery would otherwise accept any certificate.
        import ssl

        app.conf.broker_use_ssl = {"ssl_cert_reqs": ssl.CERT_REQUIRED}
    return app
