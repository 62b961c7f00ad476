# The anchored quay was measured under 20 kPa. How much may it carry, now that the soil is better known?
# The readings are made up. This takes up to a minute, since updating needs tens of thousands of runs.
#   quaybeta run examples/monitored-quay/quay.yaml
name: Monitored quay

variables:
  c_clay: {distribution: normal, mean: 3.0, std: 0.6, unit: kPa}
  phi_clay: {distribution: normal, mean: 22.5, std: 2.25, unit: deg}
  phi_sand: {distribution: normal, mean: 32.5, std: 3.25, unit: deg}
  water_behind: {distribution: normal, mean: -1.5, std: 0.2, unit: m}
  water_front: {distribution: normal, mean: -1.5, std: 0.2, unit: m}
  delta_clay: {distribution: normal, mean: 11.25, std: 1.8, unit: deg}
  delta_sand: {distribution: normal, mean: 21.67, std: 2.71, unit: deg}
  model_factor: {distribution: lognormal, mean: 1, std: 0.1}

constants:
  surcharge: 30  # kPa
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

evidence: {readings: readings.csv}
study: {constant: surcharge, range: [20, 45], find: target}
target_beta: RC1
method: {type: form}
