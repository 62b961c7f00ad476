# The beam of Schweckendiek (2006) in CalculiX. Beam theory gives a beta of 3.69.
#   quaybeta run examples/calculix/beam.yaml --models examples/calculix/models.yaml
name: Beam in CalculiX
variables:
  load: {distribution: normal, mean: 100, std: 20, unit: kN}
  E: {distribution: normal, mean: 3.0e7, cov: 0.1, unit: kPa}
model: {name: calculix}
limit_states:
  deflection: 20 / 100 - sag
