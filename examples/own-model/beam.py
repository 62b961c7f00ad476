"""A model is a function from one dict of inputs to one dict of outputs."""


def run(inputs):
    inertia = 0.00572  # m4
    return {"sag": inputs["load"] * inputs["span"] ** 3 / (48 * inputs["E"] * inertia)}
