# The bearing capacity of a strip footing, from Schweckendiek (2006, MSc thesis, TU Delft). The distributions are
# inferred from its characteristic values. FORM gives beta 3.94, and sampling 3.99.
#   quaybeta run examples/footing.yaml
name: Strip footing
variables:
  phi: {distribution: normal, mean: 25, std: 2.5, unit: deg}
  c: {distribution: lognormal, mean: 5, std: 2, unit: kPa}
  gamma: {distribution: normal, mean: 15, std: 1.5, unit: kN/m3}
constants: {width: 2, overburden: 10, load: 100.5}
derived:
  angle: radians(phi)
  Nq: exp(pi * tan(angle)) * (1 + sin(angle)) / (1 - sin(angle))
  Nc: (Nq - 1) / tan(angle)
  Ngamma: 2 * (Nq - 1) * tan(angle)
limit_states:
  bearing: c * Nc + overburden * Nq + gamma * width * Ngamma / 2 - load

# Any of these will do; docs/methods.md says which to pick when.
method: {type: importance, target_cov: 0.02}
# method: auto
# method: {type: form, design_points: 3}
# method: {type: form, algorithm: cobyla, start: {point: {phi: 17}}}
# method: sorm
# method: directional
# method: dars
# method: active_learning
# method: subset
# method: {type: monte_carlo, sampling: sobol}
# method: {type: importance, sampling: adaptive}
