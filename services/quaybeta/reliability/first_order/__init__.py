"""Methods that work from design points."""
