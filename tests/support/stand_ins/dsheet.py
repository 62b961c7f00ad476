"""Stands in for D-Sheet Piling's console. It solves with our springs; a clay phi of 1 crashes it, and 2 hangs."""

import sys
import time
from pathlib import Path

from quaybeta.dsheet.job_file import job_of
from quaybeta_workers.walls import WallModel

flag, path = sys.argv[1], Path(sys.argv[2])
assert flag == "/b"
wall = job_of(path.read_text("latin-1"))[0].model
assert wall.layers[0].phi.constant != 1
time.sleep(1000 * (wall.layers[0].phi.constant == 2))
solved = WallModel(wall).describe({})
if solved["collapsed"]:
    path.with_suffix(".err").write_text("The sheet piling becomes unstable")
    sys.exit()


def block(name, *lines):
    return "\n".join([f"[{name}]", *lines, f"[END OF {name}]"])


def table(name, *rows):
    return block(name, block("TABLE", block("DATA", *rows)))


stages = [
    block(
        "CONSTRUCTION STAGE",
        "CalculationStatus=0",
        block("SOIL COLLAPSE DATA", f"{100 * stage['passive_mobilised']} : left", "0 : right"),
        table("MOMENTS FORCES DISPLACEMENTS", f"{-stage['max_moment']} 0 {-1000 * stage['max_displacement']}"),
        table("ANCHOR DATA", *(f"-1.5 {force} 2.1e8 1 2 0 'Tie rod'" for force in stage["supports"].values())),
    )
    for stage in solved["stages"]
]
path.with_suffix(".shd").write_text("DUMP FILE FOR D-SHEET PILING\n" + block("DUMPFILE", block("OUTPUT DATA", *stages)))
