# A cantilever whose deflection was measured: case A of Den Adel (2018, MSc thesis, TU Delft), in N and mm.
# Beta is 2.10 before and 7.23 after. The thesis found 3.44, because it dropped the posterior's correlations.
#   quaybeta run examples/beam-load-test.yaml
name: Load test of a beam

variables:
  F: {distribution: normal, mean: 10000, std: 500, unit: N}
  L: {distribution: normal, mean: 5000, std: 100, unit: mm}
  E: {distribution: normal, mean: 30000, std: 1500, unit: MPa}
  I: {distribution: normal, mean: 675.0e6, std: 6.75e6, unit: mm4}

derived:
  deflection: F * L**3 / (3 * E * I)

limit_states:
  too_much_deflection: 25 - deflection

evidence:
  readings:
    - {of: deflection, value: 18, std: 1}
