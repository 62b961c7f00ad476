"""The job file and the result, parsed into typed objects."""
