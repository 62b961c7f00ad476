"""Runs the methods of every job and gets their model runs done."""
