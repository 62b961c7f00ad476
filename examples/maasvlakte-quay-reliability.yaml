# The quay of maasvlakte-quay-fe.yaml with 21 correlated variables: case D of Den Adel (2018), for which FORM did not
# converge with Plaxis. The assumed inputs are the same.
#   quaybeta run examples/maasvlakte-quay-reliability.yaml
name: Maasvlakte quay

variables:
  phi1: {distribution: normal, mean: 35.89, std: 3, unit: deg}
  gamma1: {distribution: normal, mean: 18.52, std: 0.85, unit: kN/m3}
  E1: {distribution: lognormal, mean: 23076, std: 3750, unit: kPa}
  phi2: {distribution: normal, mean: 26.91, std: 2.25, unit: deg}
  gamma2: {distribution: normal, mean: 16.34, std: 0.75, unit: kN/m3}
  E2: {distribution: lognormal, mean: 2307, std: 375, unit: kPa}
  phi3: {distribution: normal, mean: 35.89, std: 3, unit: deg}
  gamma3: {distribution: normal, mean: 18.52, std: 0.85, unit: kN/m3}
  E3: {distribution: lognormal, mean: 23076, std: 3750, unit: kPa}
  phi4: {distribution: normal, mean: 32.3, std: 2.7, unit: deg}
  gamma4: {distribution: normal, mean: 19.61, std: 0.9, unit: kN/m3}
  E4: {distribution: lognormal, mean: 53846, std: 8750, unit: kPa}
  phi5: {distribution: normal, mean: 35.89, std: 3, unit: deg}
  gamma5: {distribution: normal, mean: 18.52, std: 0.85, unit: kN/m3}
  E5: {distribution: lognormal, mean: 23076, std: 3750, unit: kPa}
  phi6: {distribution: normal, mean: 26.91, std: 2.25, unit: deg}
  gamma6: {distribution: normal, mean: 16.34, std: 0.75, unit: kN/m3}
  E6: {distribution: lognormal, mean: 2307, std: 375, unit: kPa}
  phi7: {distribution: normal, mean: 38.88, std: 3.25, unit: deg}
  gamma7: {distribution: normal, mean: 19.61, std: 0.9, unit: kN/m3}
  E7: {distribution: lognormal, mean: 115384, std: 18750, unit: kPa}

correlations:
  - [phi1, gamma1, 0.5]
  - [gamma1, E1, 0.5]
  - [phi1, E1, 0.25]
  - [phi2, gamma2, 0.5]
  - [gamma2, E2, 0.5]
  - [phi2, E2, 0.25]
  - [phi3, gamma3, 0.5]
  - [gamma3, E3, 0.5]
  - [phi3, E3, 0.25]
  - [phi4, gamma4, 0.5]
  - [gamma4, E4, 0.5]
  - [phi4, E4, 0.25]
  - [phi5, gamma5, 0.5]
  - [gamma5, E5, 0.5]
  - [phi5, E5, 0.25]
  - [phi6, gamma6, 0.5]
  - [gamma6, E6, 0.5]
  - [phi6, E6, 0.25]
  - [phi7, gamma7, 0.5]
  - [gamma7, E7, 0.5]
  - [phi7, E7, 0.25]

model:
  type: wall
  solver: fe
  fe: {front_width: 50, behind_width: 50, base: -40}
  top: 5.1
  toe: -27.5
  sections:
    - {name: tubes and sheets, bottom: -12.5, EI: 5.65e5, EA: 6.32e6, weight: 2.4}
    - {name: tubes, EI: 4.89e5, EA: 3.54e6, weight: 1.3, permeable: true}
  layers:
    - {name: loose sand, top: 5.1, soil_model: hardening_soil, gamma: gamma1, gamma_sat: 19 / 17 * gamma1, E50: E1,
       phi: phi1, psi: "max(0, phi1 - 30)", delta: "degrees(atan(0.8 * tan(radians(phi1))))"}
    - {name: weak clay, top: -4, soil_model: hardening_soil, gamma: gamma2, E50: E2,
       phi: phi2, psi: "max(0, phi2 - 30)", delta: "degrees(atan(0.8 * tan(radians(phi2))))", m: 1, permeability: 1.0e-8}
    - {name: loose sand, top: -5.5, soil_model: hardening_soil, gamma: gamma3, gamma_sat: 19 / 17 * gamma3, E50: E3,
       phi: phi3, psi: "max(0, phi3 - 30)", delta: "degrees(atan(0.8 * tan(radians(phi3))))"}
    - {name: silty sand, top: -10, soil_model: hardening_soil, gamma: gamma4, gamma_sat: 19 / 18 * gamma4, E50: E4,
       phi: phi4, psi: "max(0, phi4 - 30)", delta: "degrees(atan(0.8 * tan(radians(phi4))))"}
    - {name: loose sand, top: -14, soil_model: hardening_soil, gamma: gamma5, gamma_sat: 19 / 17 * gamma5, E50: E5,
       phi: phi5, psi: "max(0, phi5 - 30)", delta: "degrees(atan(0.8 * tan(radians(phi5))))"}
    - {name: weak clay, top: -21, soil_model: hardening_soil, gamma: gamma6, E50: E6,
       phi: phi6, psi: "max(0, phi6 - 30)", delta: "degrees(atan(0.8 * tan(radians(phi6))))", m: 1, permeability: 1.0e-8}
    - {name: dense sand, top: -23, soil_model: hardening_soil, gamma: gamma7, gamma_sat: 20 / 18 * gamma7, E50: E7,
       phi: phi7, psi: "max(0, phi7 - 30)", delta: "degrees(atan(0.8 * tan(radians(phi7))))"}
  supports:
    upper: {type: anchor, level: 1.5, angle: 42.5, EA: 3.92e5, length: 43.5, prestress: 425}
    lower: {type: anchor, level: 0.5, angle: 47.5, EA: 3.92e5, length: 39, prestress: 325}
  levels: {span: -5}
  stages:
    - name: dug
      front: {ground: 0.5, water: 0}
      behind: {ground: 5.1, water: 0}
    - name: anchored
      install: [upper, lower]
    - name: dredged
      front: {ground: -8.15}
    - name: in_use
      front: {water: -0.84, surcharge: 9.6}
      behind: {water: -0.34, surcharge: 100}

limit_states:
  displacement: 0.09 - in_use.span.displacement
  anchor_force: {type: anchor_yield, support: upper, capacity: 600}
