# CalculiX, as Debian's package calculix-ccx installs it.
#   quaybeta model test calculix --models examples/calculix/models.yaml
models:
  calculix:
    type: command
    command: [ccx, beam]
    version: "2.20"
    timeout: 60
    templates: {beam.inp: beam.inp}
    inputs: {load: 100, E: 3.0e7}
    outputs:
      sag: {file: beam.dat, pattern: '^ +9 +\S+ +(\S+)'}
