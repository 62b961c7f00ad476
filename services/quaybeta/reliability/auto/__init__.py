"""The default method. `method.py` has its outline."""
