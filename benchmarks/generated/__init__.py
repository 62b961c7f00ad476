"""Seeded problems and walls that no method was tuned on, and the scoring of a method on them.

variables.py, sampling.py   The map from standard normal space, and importance sampling
surfaces.py, model.py       What a generated problem's model is made of
problems.py, reference.py   Drawing a problem, and its true pf
walls.py, wall_reference.py Drawing a wall, and its true pf
fixed.py                    Problems from a file
case.py, score.py           What is put to a method, and the verdict on its answer
peer.py                     OpenTURNS' methods at the same budget
summary.py                  The lines that are printed
cache.py                    The folder that keeps references

The generators and their references import nothing of Quaybeta's methods or distributions.
"""
