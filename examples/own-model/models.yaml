# quaybeta serve --models examples/own-model/models.yaml
models:
  beam:
    type: python
    function: beam.py:run
    timeout: 600
    # A run that fails with this message is no error: the job waits, and makes the run again later.
    try_later: {messages: ["(?i)no licen[cs]e available"]}
