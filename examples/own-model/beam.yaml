# The beam of Schweckendiek (2006) with its deflection in a Python model. The exact beta is 3.690.
#   quaybeta run examples/own-model/beam.yaml
name: Beam, own model
variables:
  load: {distribution: normal, mean: 100, std: 20, unit: kN}
  E: {distribution: normal, mean: 3.0e7, cov: 0.1, unit: kPa}
constants: {span: 20}
model:
  # A service runs no code that a job brings. Start it with --models models.yaml, and replace these two
  # lines with `name: beam`.
  type: python
  function: beam.py:run
  inputs: {load: load, E: E, span: span}
limit_states:
  deflection: span / 100 - sag
method: {type: form}
