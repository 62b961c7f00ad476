# A building pit dug in three stages, with a prestressed anchor and three limit states, which share their runs,
# and their series system.
# The geometry and mean soil are those of tutorial 3 of Deltares' D-Sheet Piling; the spreads, the steel and the
# limits are assumed.
#   quaybeta solve examples/staged-excavation.yaml
#   quaybeta run examples/staged-excavation.yaml
name: Staged excavation

variables:
  phi_clay: {distribution: lognormal, mean: 17, cov: 0.08, unit: deg}
  c_clay: {distribution: lognormal, mean: 10, cov: 0.2, unit: kPa}
  phi_sand: {distribution: normal, mean: 35, cov: 0.08, truncate: {lower: 25, upper: 45}, unit: deg}
  pit_floor: {distribution: normal, mean: -7, std: 0.15, unit: m}
  groundwater: {distribution: gumbel, mean: -2, std: 0.15, unit: m}
  fy: {distribution: lognormal, characteristic: 355000, quantile: 0.05, cov: 0.07, unit: kPa}
  model_factor: {distribution: lognormal, mean: 1, std: 0.1}

correlations:
  - [phi_clay, c_clay, -0.65]

constants:
  W: 1600e-6  # m3/m

model:
  type: wall
  solver: springs
  top: 0
  toe: -16
  EI: 41370
  gamma_water: 9.81
  layers:
    - &clay {name: clay, top: 0, gamma: 15, gamma_sat: 16, c: c_clay, phi: phi_clay, delta: 11 / 17 * phi_clay,
             k: 2000, earth_pressure: mueller_breslau}
    - {name: peat, top: -4, gamma: 10, gamma_sat: 11, c: 2, phi: 20, k: 800, earth_pressure: mueller_breslau}
    - {<<: *clay, top: -6}
    - {name: sand, top: -13, gamma: 17, gamma_sat: 19, phi: phi_sand, delta: 27 / 35 * phi_sand, k: 10000,
       earth_pressure: koetter}
  supports:
    anchor: {type: anchor, level: -1.5, EA: 84000, length: 25, prestress: 80}
  stages:
    - name: first_dig
      front: {ground: -2, water: -2}
      behind: {water: groundwater}
    - name: prestress
      install: [anchor]
    - name: final_dig
      front: {ground: pit_floor, water: pit_floor}

limit_states:
  wall_yield: fy - model_factor * max_moment / W
  anchor_yield: 240 - model_factor * anchor.force
  displacement: 0.2 - final_dig.max_displacement

systems:
  pit: {series: [wall_yield, anchor_yield, displacement]}

target_beta: 2.5  # CUR 166, class I
method: {type: auto}
