"""Runs the migrations on the connection that `quaybeta.store.database.migrate` holds.

A revision's file is named `NNNN_what.py`, and `NNNN` is its id.
"""

from alembic import context

context.configure(connection=context.config.attributes["connection"], render_as_batch=True)
with context.begin_transaction():
    context.run_migrations()
