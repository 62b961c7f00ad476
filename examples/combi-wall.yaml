# A combi-wall quay in Rotterdam, after case A of van der Wel (2018, MSc thesis, TU Delft), on soil springs.
#   quaybeta run examples/combi-wall.yaml
# Published: the levels, the soil's weights and strengths, the tubes, the anchors, the loads, and the spreads and
#   correlations of all those. The model factors and the water levels' correlation are from Roubos et al. (2020).
# Assumed: the subgrade moduli (correlated as the published stiffness), wall friction, prestress, free length and
#   corrosion; one row of anchors for the published two; the surcharge's extent; the bed's spread.
# The thesis used finite elements, so its betas are no reference for this job.
name: Combi-wall quay

variables:
  phi1: {distribution: normal, mean: 38.9, cov: 0.1, unit: deg, description: moderate sand}
  phi2: {distribution: normal, mean: 32.9, cov: 0.1, unit: deg, description: loose sand}
  phi3: {distribution: normal, mean: 32.9, cov: 0.1, unit: deg, description: very sandy clay}
  phi4: {distribution: normal, mean: 25.6, cov: 0.1, unit: deg, description: clay}
  phi5: {distribution: normal, mean: 40.0, cov: 0.1, unit: deg, description: dense sand}
  c4: {distribution: lognormal, mean: 28.3, cov: 0.2, unit: kPa}
  gamma1: {distribution: normal, mean: 18, cov: 0.05, unit: kN/m3}
  gamma2: {distribution: normal, mean: 17, cov: 0.05, unit: kN/m3}
  gamma3: {distribution: normal, mean: 18, cov: 0.05, unit: kN/m3}
  gamma4: {distribution: normal, mean: 17.6, cov: 0.05, unit: kN/m3}
  gamma5: {distribution: normal, mean: 19, cov: 0.05, unit: kN/m3}
  k2: {distribution: lognormal, mean: 27000, cov: 0.3, unit: kN/m3}
  k3: {distribution: lognormal, mean: 9000, cov: 0.3, unit: kN/m3}
  k5: {distribution: lognormal, mean: 90000, cov: 0.3, unit: kN/m3}
  bed: {distribution: normal, mean: -15.25, std: 0.35, unit: m}
  harbour: {distribution: normal, mean: -0.84, std: 0.2, unit: m}
  groundwater: {distribution: normal, mean: -0.34, std: 0.25, unit: m}
  surcharge: {distribution: normal, mean: 40, cov: 0.1, unit: kPa}
  pull: {distribution: gumbel, mean: 28, cov: 0.1, unit: kN/m}
  diameter: {distribution: uniform, lower: 1.41, upper: 1.43, unit: m}
  thickness: {distribution: normal, mean: 0.019, cov: 0.03, unit: m}
  loss: {distribution: lognormal, mean: 0.003, cov: 0.1, unit: m}
  fy_tube: {distribution: normal, mean: 548000, cov: 0.07, unit: kPa}
  fy_rod: {distribution: normal, mean: 565000, cov: 0.07, unit: kPa}
  alpha_t: {distribution: normal, mean: 0.016, cov: 0.1}
  theta_moment: {distribution: lognormal, mean: 1, cov: 0.1}
  theta_force: {distribution: lognormal, mean: 1, cov: 0.1}
  theta_passive: {distribution: lognormal, mean: 1, cov: 0.1}

correlations:
  - [phi1, gamma1, 0.5]
  - [phi2, gamma2, 0.5]
  - [phi3, gamma3, 0.5]
  - [phi4, gamma4, 0.5]
  - [phi5, gamma5, 0.5]
  - [phi4, c4, -0.65]
  - [gamma4, c4, -0.09]
  - [k2, phi2, 0.25]
  - [k3, phi3, 0.25]
  - [k5, phi5, 0.25]
  - [k2, gamma2, 0.5]
  - [k3, gamma3, 0.5]
  - [k5, gamma5, 0.5]
  - [harbour, groundwater, 0.75]

model:
  type: wall
  solver: springs
  top: 5
  toe: -29
  sections:
    - tube: {diameter: diameter, thickness: thickness, spacing: 3.294}
  corrosion:
    - {top: -1, bottom: -15.25, front: loss}
  layers:
    - {name: moderate sand, top: 5, gamma: gamma1, gamma_sat: gamma1 + 2, phi: phi1, delta: 2 / 3 * phi1,
       delta_passive: 0.4 * phi1, k_secant: [45000, 22500, 11250]}
    - {name: loose sand, top: -1, gamma: gamma2, gamma_sat: gamma2 + 2, phi: phi2, delta: 2 / 3 * phi2,
       delta_passive: 0.5 * phi2, k_secant: [k2, k2 / 2, k2 / 4]}
    - {name: very sandy clay, top: -15.25, gamma: gamma3, phi: phi3, delta: 0.5 * phi3, k_secant: [k3, k3 / 2, k3 / 4]}
    - {name: clay, top: -18.5, gamma: gamma4, c: c4, phi: phi4, delta: 0.5 * phi4, k_secant: [9000, 4500, 1800]}
    - {name: dense sand, top: -21, gamma: gamma5, gamma_sat: gamma5 + 2, phi: phi5, delta: 2 / 3 * phi5,
       delta_passive: 0.4 * phi5, k_secant: [k5, k5 / 2, k5 / 4]}
  supports:
    anchor: {type: anchor, level: 0, angle: 45, length: 35, prestress: 400,
             rod: {diameter: 0.1016, thickness: 0.0222, spacing: 1.647}}
  loads:
    cargo: {type: strip, start: 1, end: 30, value: surcharge}
    bollard: {type: line, level: 1.7, value: pull}
    cap: {type: normal, value: 400}
  stages:
    - name: dug
      front: {ground: 0, water: 0.07, method: culmann}
      behind: {ground: 5, water: 0.07, method: culmann}
    - name: anchored
      install: [anchor]
    - name: dredged
      front: {ground: bed}
    - name: in_use
      front: {water: harbour, surcharge: 10}
      behind: {water: groundwater}
      apply: [cargo, bollard, cap]

limit_states:
  wall: {type: wall_yield, fy: fy_tube, model_factor: theta_moment}
  rod: {type: anchor_yield, support: anchor, fy: fy_rod, model_factor: theta_force}
  grout: {type: grout_body, support: anchor, alpha_t: alpha_t, qc: 20000, length: 8.1, diameter: 0.39,
          spacing: 1.647, model_factor: theta_force}
  soil: {type: passive_resistance, model_factor: theta_passive}

systems:
  quay: {series: [wall, rod, grout, soil]}

target_beta: RC3
method: {type: form}
