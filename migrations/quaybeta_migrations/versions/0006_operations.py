"""Why jobs wait and when they should end, who steered them, and the operator's orders."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    moment = sa.DateTime(timezone=True)
    op.add_column("jobs", sa.Column("waiting_cause", sa.Text))
    op.add_column("jobs", sa.Column("stalled_since", moment))
    op.add_column("jobs", sa.Column("expected_end", moment))
    op.add_column("jobs", sa.Column("submitted_by", sa.Text))
    op.add_column("jobs", sa.Column("cancelled_by", sa.Text))
    op.add_column("jobs", sa.Column("model_description", sa.JSON))
    op.add_column("jobs", sa.Column("starts_in_vain", sa.Integer, nullable=False, server_default="0"))
    op.add_column("jobs", sa.Column("most_evaluations", sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("farm_load", sa.Column("broker_fault", sa.Text))
    op.add_column("tokens", sa.Column("operator", sa.Boolean, nullable=False, server_default=sa.false()))
    op.create_table(
        "model_queues",
        sa.Column("model", sa.Text, primary_key=True),
        sa.Column("queue", sa.JSON, nullable=False),
    )
    op.create_table(
        "pauses",
        sa.Column("model", sa.Text, primary_key=True),
        sa.Column("paused_by", sa.Text, nullable=False),
        sa.Column("paused_at", moment, nullable=False),
    )
    op.create_table(
        "drains",
        sa.Column("worker", sa.Text, primary_key=True),
        sa.Column("drained_by", sa.Text, nullable=False),
        sa.Column("drained_at", moment, nullable=False),
    )
    op.add_column("jobs", sa.Column("names_unchecked", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("jobs", sa.Column("announced_stall", moment))
    op.add_column("jobs", sa.Column("announced_standing", sa.Text))
    op.create_table(
        "webhook",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("set_at", moment, nullable=False),
        sa.Column("seen_at", moment, nullable=False),
        sa.Column("delivered", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("failed", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("dropped", sa.BigInteger, nullable=False, server_default="0"),
    )
    op.create_table(
        "notices",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("notice", sa.JSON, nullable=False),
        sa.Column("created_at", moment, nullable=False),
        sa.Column("tries", sa.Integer, nullable=False),
        sa.Column("next_try", moment, nullable=False),
    )
