"""The model of the farm benchmarks: a mildly curved sum of its inputs, after a sleep."""

import time


def run(inputs):
    x = [value for name, value in inputs.items() if name.startswith("x")]
    if inputs["seconds"]:
        time.sleep(inputs["seconds"])
    return {"z": 3.5 - sum(v + 0.05 * (i % 3) * v * v for i, v in enumerate(x)) / len(x) ** 0.5}
