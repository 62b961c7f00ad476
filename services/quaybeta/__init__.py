"""The core of Quaybeta: job files, reliability methods, the coordinator and the store."""
