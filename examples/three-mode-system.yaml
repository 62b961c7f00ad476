# The wall, anchor and soil of an anchored sheet pile wall in series, each linearised at its design point, with the
# betas and correlations of Schweckendiek (2006, MSc thesis, TU Delft). The system's beta is 3.356.
#   quaybeta run examples/three-mode-system.yaml
name: Three modes in series
variables:
  w: {distribution: normal, mean: 0, std: 1}
  a: {distribution: normal, mean: 0, std: 1}
  s: {distribution: normal, mean: 0, std: 1}
correlations:
  - [w, a, 0.947]
  - [w, s, 0.328]
  - [a, s, 0.281]
limit_states:
  wall: 4.38 + w
  anchor: 5.67 + a
  soil: 3.36 + s
systems:
  structure: {series: [wall, anchor, soil]}
method: {type: form}
