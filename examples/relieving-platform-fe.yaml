# A bulk quay with a relieving platform, in the style of the EMO quay in van der Wel (2018), case B. The wall, the
# anchor, the loads and the soil's values follow that. The platform, its piles and the layering are assumed.
#   quaybeta run examples/relieving-platform-fe.yaml
name: Quay with a relieving platform

variables:
  phi_sand: {distribution: normal, mean: 35, cov: 0.1, unit: deg}
  E_sand: {distribution: lognormal, mean: 45000, cov: 0.3, unit: kPa}
  phi_deep: {distribution: normal, mean: 37.5, cov: 0.1, unit: deg}
  E_deep: {distribution: lognormal, mean: 47000, cov: 0.3, unit: kPa}
  bed: {distribution: normal, mean: -18.65, std: 0.35, unit: m}
  coal: {distribution: gumbel, mean: 170, cov: 0.1, unit: kPa}
  crane: {distribution: gumbel, mean: 600, cov: 0.1, unit: kN/m}
  fy: {distribution: lognormal, mean: 483000, cov: 0.04, unit: kPa}
  theta: {distribution: lognormal, mean: 1, cov: 0.1}

model:
  type: wall
  solver: fe
  top: 5
  toe: -33
  rake: 0.2
  sections:
    - {name: concrete front, bottom: -1, EI: 3.0e7, EA: 6.0e7, W: 10, A: 2, weight: 50}
    - {tube: {diameter: 1.42, thickness: 0.016, spacing: 3.73}, weight: 2.26}
  platform:
    level: -1
    width: 16
    EA: 5.0e7
    EI: 1.3e7
    weight: 15
    piles:
      - {distance: 11, toe: -27, rake: 0.25, EA: 3.0e6, EI: 7.0e4, skin_friction: 100, end_bearing: 1000,
         lateral_resistance: 400}
      - {distance: 14.5, toe: -27, rake: 0.25, EA: 3.0e6, EI: 7.0e4, skin_friction: 100, end_bearing: 1000,
         lateral_resistance: 400}
  layers:
    - {name: sand, top: 5, soil_model: hardening_soil, gamma: 18, gamma_sat: 20, phi: phi_sand, psi: 5,
       delta: "degrees(atan(0.8 * tan(radians(phi_sand))))", E50: E_sand}
    - {name: Pleistocene sand, top: -19, soil_model: hardening_soil, gamma: 19, gamma_sat: 21, phi: phi_deep, psi: 7.5,
       delta: "degrees(atan(0.8 * tan(radians(phi_deep))))", E50: E_deep}
  supports:
    anchor: {type: anchor, level: 0.9, angle: 18, EA: 3.19e5, length: 32, grout: {length: 12, skin_friction: 120}}
  loads:
    crane_rail: {type: normal, value: crane}
    stockpile: {type: strip, points: [[6, 0], [22, coal], [120, coal]]}
  stages:
    - name: built
      front: {ground: -1, water: -1}
      behind: {ground: -1, water: -1}
    - name: filled
      behind: {ground: 5}
      install: [anchor]
    - name: stressed
      prestress: {anchor: 350}
    - name: dredged
      front: {ground: bed}
    - name: in_use
      front: {water: -0.84}
      behind: {water: -0.34}
      apply: [crane_rail, stockpile]

limit_states:
  wall_yield: {type: wall_yield, fy: fy, model_factor: theta}

method: {type: form}
