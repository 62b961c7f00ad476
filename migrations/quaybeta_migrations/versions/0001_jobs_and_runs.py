"""Jobs, their runs and events, and the farm."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("team", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("spec", sa.JSON, nullable=False),
        sa.Column("source", sa.Text),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("local", sa.Boolean, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("generation", sa.Integer, nullable=False),
        sa.Column("waiting_for", sa.Text),
        sa.Column("priority", sa.Integer, nullable=False),
        sa.Column("start_after", MOMENT),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("started_at", MOMENT),
        sa.Column("finished_at", MOMENT),
        sa.Column("elapsed", sa.Double, nullable=False),
        sa.Column("software", sa.Text),
        sa.Column("model_version", sa.Text),
        sa.Column("model_runs", sa.Integer, nullable=False),
        sa.Column("reused_runs", sa.Integer, nullable=False),
        sa.Column("error_runs", sa.Integer, nullable=False),
        sa.Column("collapsed_runs", sa.Integer, nullable=False),
        sa.Column("workers", sa.JSON, nullable=False),
        sa.Column("findings", sa.JSON, nullable=False),
        sa.Column("last_event", sa.Integer, nullable=False),
    )
    op.create_index("one_job_for_each_idempotency_key", "jobs", ["team", "idempotency_key"], unique=True)
    op.create_index("jobs_by_status", "jobs", ["status"])
    op.create_index("jobs_by_age", "jobs", ["team", "created_at"])
    op.create_table(
        "runs",
        sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("key", sa.LargeBinary),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("inputs", sa.JSON, nullable=False),
        sa.Column("outputs", sa.JSON, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("worker", sa.Text, nullable=False),
        sa.Column("duration", sa.Double, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("reused", sa.Boolean, nullable=False),
        sa.Column("finished_at", MOMENT, nullable=False),
    )
    op.create_index("one_result_for_each_run", "runs", ["key", "job_id"], unique=True)
    unusual = sa.text("status != 'ok'")
    op.create_index("unusual_runs", "runs", ["job_id", "number"], sqlite_where=unusual, postgresql_where=unusual)
    op.create_table(
        "events",
        sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("job", sa.JSON, nullable=False),
    )
    op.create_table(
        "leases",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("scope", sa.Text, nullable=False),
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("team", sa.Text, nullable=False),
        sa.Column("worker", sa.Text, nullable=False),
        sa.Column("model", sa.Text, nullable=False),
        sa.Column("size", sa.Integer, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("status", sa.JSON, nullable=False),
        sa.Column("last_seen", MOMENT, nullable=False),
    )
    op.create_table("models", sa.Column("name", sa.Text, primary_key=True))
