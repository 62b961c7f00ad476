"""The reliability methods: mathematics only, no I/O."""
