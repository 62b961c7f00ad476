# A simply supported beam with a load at midspan, from Schweckendiek (2006, MSc thesis, TU Delft). The limit
# state is a plain formula, so the job has no model. The exact beta is 3.690.
#   quaybeta run examples/beam.yaml
name: Beam deflection
variables:
  load: {distribution: normal, mean: 100, std: 20, unit: kN}
  E: {distribution: normal, mean: 3.0e7, cov: 0.1, unit: kPa}
constants: {span: 20, inertia: 0.00572}
derived:
  sag: load * span**3 / (48 * E * inertia)
limit_states:
  deflection: span / 100 - sag
method: {type: form}
