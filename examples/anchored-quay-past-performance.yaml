# What each survived year adds to the anchored quay: set U1 of Laghmouchi (2021, MSc thesis, TU Delft). The soil stays
# as it is, and the loads and water levels are new each year. Beta is 2.36 a year; having survived, 2.75 in year 2 and
# 3.69 in year 50.
#   quaybeta run examples/anchored-quay-past-performance.yaml
name: Anchored quay, survived years

variables:
  c_clay: {distribution: normal, mean: 3.0, std: 0.6, unit: kPa}
  phi_clay: {distribution: normal, mean: 22.5, std: 2.25, unit: deg}
  phi_sand: {distribution: normal, mean: 32.5, std: 3.25, unit: deg}
  water_behind: {distribution: normal, mean: -1.5, std: 0.2, unit: m, autocorrelation: 0}
  water_front: {distribution: normal, mean: -1.5, std: 0.2, unit: m, autocorrelation: 0}
  surcharge: {distribution: gumbel, mean: 27.7, std: 0.61, period: {given: 50}, unit: kPa, autocorrelation: 0}
  delta_clay: {distribution: normal, mean: 11.25, std: 1.8, unit: deg}
  delta_sand: {distribution: normal, mean: 21.67, std: 2.71, unit: deg}
  model_factor: {distribution: lognormal, mean: 1, std: 0.1}

correlations:
  - [c_clay, phi_clay, -0.65]
  - [c_clay, delta_clay, -0.325]
  - [phi_clay, delta_clay, 0.5]
  - [phi_sand, delta_sand, 0.667]
  - [water_behind, water_front, 0.75]

constants:
  fy: 235000     # kPa
  W: 3266.25e-6  # m3/m

model:
  type: wall
  solver: springs
  top: 0
  toe: -15.1
  EI: 5.0e5
  layers:
    - {name: clay, top: 0, gamma: 18, c: c_clay, phi: phi_clay, delta: delta_clay, k: 1000}
    - {name: sand, top: -12.33, gamma: 20, phi: phi_sand, delta: delta_sand, k: 10000}
  supports:
    anchor: {type: anchor, level: -1.5, stiffness: 5.0e9}
  stages:
    - name: dredged
      front: {ground: -8.41, water: water_front}
      behind: {ground: 0, water: water_behind, surcharge: surcharge}
      install: [anchor]

limit_states:
  wall_yield: fy - model_factor * max_moment / W

years: 100
partial_factors: {target_beta: 3.3, variables: {model_factor: {characteristic: 1}}}
method: {type: form}
