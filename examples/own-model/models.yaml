# quaybeta serve --models examples/own-model/models.yaml
models:
  beam: {type: python, function: "beam.py:run", timeout: 600}
