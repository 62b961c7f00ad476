"""Finds the ways to fail: the independent check, and the following up of what it meets."""
