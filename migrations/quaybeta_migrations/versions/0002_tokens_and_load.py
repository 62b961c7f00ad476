"""Access tokens, and the farm's load over time."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "farm_load",
        sa.Column("time", MOMENT, primary_key=True),
        sa.Column("slots", sa.Integer, nullable=False),
        sa.Column("busy", sa.Double, nullable=False),
        sa.Column("queued", sa.Integer, nullable=False),
        sa.Column("broker_up", sa.Boolean, nullable=False),
    )
    op.create_table(
        "tokens",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("team", sa.Text, nullable=False),
        sa.Column("note", sa.Text, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("revoked_at", MOMENT),
    )
    op.create_index("tokens_by_hash", "tokens", ["hash"], unique=True)
