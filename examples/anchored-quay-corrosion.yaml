# The anchored quay as it corrodes: set U2 of Laghmouchi (2021), with the mean loss of Jongbloed's curve 3 on the water
# side. Beta for one year is about 1.28 in year 25 and 0.71 in year 50. The thesis scales the wall by the ratios of a
# tube of 1016 by 14 mm; the spacing and E below give that tube the wall's own W and EI.
#   quaybeta run examples/anchored-quay-corrosion.yaml
name: Anchored quay, corroding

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
  - [water_behind, water_front, 0.25]

constants:
  severity: 1  # Make this a lognormal variable with a mean of 1 for a random loss.

model:
  type: wall
  solver: springs
  top: 0
  toe: -15.1
  sections:
    - tube: {diameter: 1.016, thickness: 0.014, spacing: 3.334, E: 3.013e8}
  corrosion:
    - {top: -1.5, bottom: -8.41, front: severity * jongbloed(year)}
  corrosion_acts_on: strength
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
  wall_yield: {type: wall_yield, fy: 235000, model_factor: model_factor}

years: 100
target_beta: 1.5
method: {type: form}
