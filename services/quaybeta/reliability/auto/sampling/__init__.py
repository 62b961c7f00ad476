"""Lets the model correct a forecast, which gives pf and its error."""
