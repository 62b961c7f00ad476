"""The database: the only record of jobs and runs."""
