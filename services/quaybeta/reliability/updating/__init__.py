"""Bayesian updating. The posterior is always a set of joint samples, so its correlations are kept."""
