"""Methods that sample a surrogate, and run the model only where that is in doubt."""
