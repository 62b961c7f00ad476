# The anchored wall in peat, clay and sand of Schweckendiek (2006, MSc thesis, TU Delft), case D, variant 1.
# docs/validation.md sets the results beside the published ones.
#   quaybeta run examples/peat-and-clay-fe.yaml
# Assumed: the top of the clay, the grout's skin friction, one permeability for all layers, the mesh.
name: Anchored wall in peat and clay

variables:
  gamma_peat: {distribution: normal, mean: 13.1, std: 0.65, unit: kN/m3}
  gamma_clay: {distribution: normal, mean: 18.5, std: 0.93, unit: kN/m3}
  c_peat: {distribution: lognormal, mean: 7.5, std: 1.5, unit: kPa}
  c_clay: {distribution: lognormal, mean: 14.9, std: 2.98, unit: kPa}
  phi_peat: {distribution: lognormal, mean: 23.9, std: 2.39, unit: deg}
  phi_clay: {distribution: lognormal, mean: 20.9, std: 2.09, unit: deg}
  phi_sand: {distribution: lognormal, mean: 35, std: 3.5, unit: deg}
  E_peat: {distribution: lognormal, mean: 850, std: 212, unit: kPa}
  E_clay: {distribution: lognormal, mean: 3400, std: 850, unit: kPa}
  nu_peat: {distribution: beta, mean: 0.35, std: 0.035, lower: 0, upper: 0.5}
  nu_clay: {distribution: beta, mean: 0.35, std: 0.035, lower: 0, upper: 0.5}
  R_peat: {distribution: beta, mean: 0.6, std: 0.12, lower: 0, upper: 1}
  R_clay: {distribution: beta, mean: 0.6, std: 0.12, lower: 0, upper: 1}
  water_behind: -1.57
  water_pit: -5.84

model:
  type: wall
  solver: fe
  fe: {initial_stress: gravity}
  top: 0
  toe: -12
  sections:
    - {name: AZ18, EI: 71820, W: 1.8e-3, A: 0.015, weight: 1.18}
  layers:
    - {name: peat, top: 0, gamma: gamma_peat - 1, gamma_sat: gamma_peat, c: c_peat, phi: phi_peat,
       delta: "degrees(atan(R_peat * tan(radians(phi_peat))))", E: E_peat, nu: nu_peat}
    - {name: clay, top: -5, gamma: gamma_clay - 1, gamma_sat: gamma_clay, c: c_clay, phi: phi_clay,
       delta: "degrees(atan(R_clay * tan(radians(phi_clay))))", E: E_clay, nu: nu_clay}
    - {name: sand, top: -11, gamma: 18, gamma_sat: 19, phi: phi_sand, delta: phi_sand, psi: "max(0, phi_sand - 30)",
       E: 125000, nu: 0.35}
  supports:
    anchor: {type: anchor, level: -0.5, angle: 45, EA: 19600, length: 15.5, prestress: 80,
             grout: {length: 6, skin_friction: 70}}
  loads:
    traffic: {type: strip, end: 10, value: 10}
  stages:
    - name: first_dig
      front: {ground: -1, water: water_behind}
      behind: {ground: 0, water: water_behind}
      apply: [traffic]
    - name: anchored
      install: [anchor]
    - name: final_dig
      front: {ground: -5, water: water_pit}

limit_states:
  wall_yield: {type: wall_yield, fy: 240000}
  anchor_yield: {type: anchor_yield, support: anchor, capacity: 220}
  soil_failure: {type: soil_failure}

on_collapse: safe
method: {type: form}
