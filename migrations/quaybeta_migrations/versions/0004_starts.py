"""The job whose design points a job starts from, and those points once they are known."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("start_job", sa.Text))
    op.add_column("jobs", sa.Column("start_points", sa.JSON))
