# How deep may the anchored quay be dredged? Beta at ten levels, and the level at which it meets RC2.
#   quaybeta run examples/anchored-quay-dredging.yaml
name: Anchored quay, dredging

variables:
  c_clay: {distribution: normal, mean: 3.0, std: 0.6, unit: kPa}
  phi_clay: {distribution: normal, mean: 22.5, std: 2.25, unit: deg}
  phi_sand: {distribution: normal, mean: 32.5, std: 3.25, unit: deg}
  water_behind: {distribution: normal, mean: -1.5, std: 0.2, unit: m}
  water_front: {distribution: normal, mean: -1.5, std: 0.2, unit: m}
  surcharge: {distribution: normal, mean: 20, std: 2, unit: kPa}
  delta_clay: {distribution: normal, mean: 11.25, std: 1.8, unit: deg}
  delta_sand: {distribution: normal, mean: 21.67, std: 2.71, unit: deg}

constants:
  bed: -8.41     # m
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
      front: {ground: bed, water: water_front}
      behind: {ground: 0, water: water_behind, surcharge: surcharge}
      install: [anchor]

limit_states:
  wall_yield: fy - max_moment / W

study: {constant: bed, range: [-9.2, -7.4], count: 10, find: target}
target_beta: RC2
method: {type: form}
