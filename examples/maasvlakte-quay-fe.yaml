# A quay of Maasvlakte 2 with characteristic values: variant V7 of Den Adel (2018, MSc thesis, TU Delft).
# Published, from Plaxis: a span moment of 1,447 kNm/m, anchor forces of 573 and 517 kN/m, and 99 mm.
#   quaybeta solve examples/maasvlakte-quay-fe.yaml
# Not published, and chosen before the first run: Plaxis' defaults for p_ref, nu, Rf, K0 and K0nc; clay a thousand
# times less permeable than sand; the surcharge and the bed protection over the whole width; prestress in kN/m.
name: Maasvlakte quay, characteristic values

# The spread and the capacity below are assumed, so that this runs as a job too.
variables:
  surcharge: {distribution: normal, mean: 100, cov: 0.1, unit: kPa}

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
    - {name: loose sand, top: 5.1, soil_model: hardening_soil, gamma: 17, gamma_sat: 19, E50: 15000,
       phi: 30, psi: 0, delta: "degrees(atan(0.8 * tan(radians(30))))"}
    - {name: weak clay, top: -4, soil_model: hardening_soil, gamma: 15, E50: 1500,
       phi: 22.5, psi: 0, delta: "degrees(atan(0.8 * tan(radians(22.5))))", m: 1, permeability: 1.0e-8}
    - {name: loose sand, top: -5.5, soil_model: hardening_soil, gamma: 17, gamma_sat: 19, E50: 15000,
       phi: 30, psi: 0, delta: "degrees(atan(0.8 * tan(radians(30))))"}
    - {name: silty sand, top: -10, soil_model: hardening_soil, gamma: 18, gamma_sat: 19, E50: 35000,
       phi: 27, psi: 0, delta: "degrees(atan(0.8 * tan(radians(27))))"}
    - {name: loose sand, top: -14, soil_model: hardening_soil, gamma: 17, gamma_sat: 19, E50: 15000,
       phi: 30, psi: 0, delta: "degrees(atan(0.8 * tan(radians(30))))"}
    - {name: weak clay, top: -21, soil_model: hardening_soil, gamma: 15, E50: 1500,
       phi: 22.5, psi: 0, delta: "degrees(atan(0.8 * tan(radians(22.5))))", m: 1, permeability: 1.0e-8}
    - {name: dense sand, top: -23, soil_model: hardening_soil, gamma: 18, gamma_sat: 20, E50: 75000,
       phi: 32.5, psi: 2.5, delta: "degrees(atan(0.8 * tan(radians(32.5))))"}
  supports:
    upper: {type: anchor, level: 1.5, angle: 42.5, EA: 3.92e5, length: 43.5, prestress: 425}
    lower: {type: anchor, level: 0.5, angle: 47.5, EA: 3.92e5, length: 39, prestress: 325}
  stages:
    - name: dug
      front: {ground: 0.5, water: 0}
      behind: {ground: 5.1, water: 0}
    - name: anchored
      install: [upper, lower]
    - name: dredged
      front: {ground: -8.9}
    - name: in_use
      front: {water: -0.84, surcharge: 9.6}
      behind: {water: -0.34, surcharge: surcharge}

limit_states:
  anchor: {type: anchor_yield, support: upper, capacity: 700}

method: {type: form}
