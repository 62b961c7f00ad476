# The quay of anchored-quay.yaml by Blum's method, which finds the length that each sample needs.
#   quaybeta run examples/anchored-quay-blum.yaml
name: Anchored quay by Blum's method

variables:
  c_clay: {distribution: normal, mean: 3.0, std: 0.6, unit: kPa}
  phi_clay: {distribution: normal, mean: 22.5, std: 2.25, unit: deg}
  phi_sand: {distribution: normal, mean: 32.5, std: 3.25, unit: deg}
  bed: {distribution: normal, mean: -8.0, std: 0.25, unit: m}
  water_front: {distribution: normal, mean: -1.5, std: 0.2, unit: m}
  surcharge: {distribution: normal, mean: 20, std: 2, unit: kPa}

model:
  type: wall
  solver: blum
  earth_support: free
  top: 0
  toe: -15.1
  sections:
    - {EI: 5.0e5, W: 3266.25e-6}
  layers:
    - {name: clay, top: 0, gamma: 18, c: c_clay, phi: phi_clay, delta: phi_clay / 2}
    - {name: sand, top: -12, gamma: 20, phi: phi_sand, delta: 2 / 3 * phi_sand}
  supports:
    anchor: {type: rigid, level: -1.5}
  stages:
    - front: {ground: bed, water: water_front}
      behind: {ground: 0, water: -1.5, surcharge: surcharge}
      install: [anchor]

limit_states:
  wall_yield: {type: wall_yield, fy: 235000}
  too_short: 15.1 - required_length
