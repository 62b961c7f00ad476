"""Workers: they host the models and run them in child processes."""
