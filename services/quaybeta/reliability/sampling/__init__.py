"""Methods that sample the model itself."""
