"""Says, from all runs so far, how likely a run is to fail at any point."""
