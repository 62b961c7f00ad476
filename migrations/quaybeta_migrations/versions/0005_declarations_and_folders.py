"""The names that a model declares, and the folders of failed runs."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("models", sa.Column("inputs", sa.JSON))
    op.add_column("models", sa.Column("outputs", sa.JSON))
    op.add_column("runs", sa.Column("has_folder", sa.Boolean, nullable=False, server_default=sa.false()))
    op.create_table(
        "folders",
        sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("archive", sa.LargeBinary, nullable=False),
    )
