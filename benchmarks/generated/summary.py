"""The line for each row of results, and the table that sums them up."""

from collections import Counter

import numpy as np
from scipy.special import ndtri

VERDICTS = ("WRONG", "right", "honest", "loose", "unconverged", "slow", "CRASHED")
CONVERGED = ("WRONG", "right", "loose")
LABEL_WIDTH = 23


def line(row, name_width=4):
    beta = "    -"
    if row["beta"] is not None:
        beta = f"{row['beta']:5.2f}"
    interval = "misses"
    if row["covered"]:
        interval = "holds"
    text = (
        f"{row['name']:>{name_width}} seed {row['seed']} n={row['n']:<3}"
        f" true {-ndtri(row['true_pf']):5.2f}"
        f"  {row['verdict']:11} beta {beta}  runs {row['runs']:5}  rounds {row['rounds']:3}"
        f"  cpu {row['cpu']:5.1f} s  interval {interval:6}  {','.join(row['tags'])}"
    )
    if "error" in row:
        text += "\n     " + row["error"].strip().splitlines()[-1]
    return text.rstrip()


def figures(rows):
    verdicts = Counter(row["verdict"] for row in rows)
    runs = [row["runs"] for row in rows]
    cpu = [row["cpu"] for row in rows]
    return {
        "jobs": len(rows),
        **{verdict: verdicts[verdict] for verdict in VERDICTS},
        "runs": float(np.median(runs)),
        "runs_q3": float(np.quantile(runs, 0.75)),
        "rounds": float(np.median([row["rounds"] for row in rows])),
        "covered": sum(row["covered"] for row in rows),
        "cpu": float(np.median(cpu)),
        "cpu_max": max(cpu),
    }


def table(groups, columns=None):
    """`groups` has the rows under each label. Runs, rounds and cpu are medians."""
    all_figures = {label: figures(rows) for label, rows in groups.items()}
    columns = columns or list(next(iter(all_figures.values())))
    widths = [max(len(column), 6) + 1 for column in columns]
    lines = [" " * LABEL_WIDTH + "".join(map(str.rjust, columns, widths))]
    for label, found in all_figures.items():
        cells = [f"{round(found[column], 1):g}" for column in columns]
        lines.append(label.ljust(LABEL_WIDTH) + "".join(map(str.rjust, cells, widths)))
    return "\n".join(lines)


def summary(rows):
    groups = {"all": rows}
    for tag in sorted({tag for row in rows for tag in row["tags"]}):
        groups[tag] = [row for row in rows if tag in row["tags"]]
    found = figures(rows)

    def share(count):
        return f"{count} of {len(rows)} ({count / len(rows):.1%})"

    converged = [row for row in rows if row["verdict"] in CONVERGED]
    return (
        f"\n{table(groups)}\n\n"
        f"Wrong: {share(found['WRONG'])}. Right: {share(found['right'])}. "
        f"Right or honestly unconverged: {share(found['right'] + found['honest'])}.\n"
        f"Runs: median {found['runs']:g}, upper quartile {found['runs_q3']:g}. "
        f"Rounds: median {found['rounds']:g}.\n"
        f"The interval holds pf in {share(found['covered'])}, "
        f"and in {sum(row['covered'] for row in converged)} of the {len(converged)} converged.\n"
        f"CPU outside the model: median {found['cpu']:.1f} s, largest {found['cpu_max']:.1f} s."
    )
