"""Problems with verified answers from a JSON file, as black boxes.

Each has a `name`, `variables`, `correlations`, `pf` and perhaps `pf_unknown`. Its `model` or
`limit_state` is an expression for Z or the text of `def run(x)`, which may use all of `math`. That
text is executed, so give only a file that you trust.
"""

import json
import math

from benchmarks.generated.case import Case


def read_problems(path):
    return {problem["name"]: problem for problem in json.loads(path.read_text())}


def fixed_case(problem):
    job = {
        "variables": problem["variables"],
        "correlations": problem.get("correlations", []),
        "limit_states": {"g": "z"},
    }
    function = _function(problem.get("model") or problem["limit_state"])
    return Case(problem["name"], job, function, problem["pf"], problem.get("pf_unknown", 0.0))


def _function(text):
    names = {name: getattr(math, name) for name in dir(math) if not name.startswith("_")}
    if "def run(" in text:
        exec(text, names)
        return names["run"]
    expression = compile(text, "<model>", "eval")
    return lambda x: {"z": eval(expression, names, x)}
