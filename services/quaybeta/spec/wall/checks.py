"""What makes a wall description impossible: in its names, in its parts, or in its numbers."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from quaybeta.spec.errors import Fault, suggest
from quaybeta.spec.wall.stages import SIDES

if TYPE_CHECKING:
    from quaybeta.spec.wall.description import Wall

_POSITIVE = (1e-12, 1e18, "above 0")
_ANY = (-1e12, 1e12, "a finite number")
_LEVEL = (-1e4, 1e4, "a level or distance in metres")
_RANGES = {
    **dict.fromkeys(("EI", "W", "A", "E", "EA", "k", "k_secant", "k_unloading", "length", "width"), _POSITIVE),
    **dict.fromkeys(("spacing", "shell_factor", "permeability", "toe_width", "front_width", "behind_width"), _POSITIVE),
    **dict.fromkeys(("tensile_strength", "weight"), (0.0, 1e18, "0 or more")),
    "nu": (0.0, 0.49, "from 0 to 0.49"),
    "interface_thickness": (1e-3, 10.0, "from 0.001 to 10, in metres"),
    **dict.fromkeys(("c", "prestress", "surcharge", "ka", "k0", "kp", "capacity"), (0.0, 1e18, "0 or more")),
    **dict.fromkeys(("stiffness", "rotational_stiffness"), (0.0, 1e18, "0 or more")),
    **dict.fromkeys(("gamma", "gamma_sat", "gamma_water"), (0.0, 100.0, "from 0 to 100 kN/m3")),
    **dict.fromkeys(("phi", "psi", "delta", "delta_passive"), (0.0, 60.0, "from 0 to 60 degrees")),
    **dict.fromkeys(("value", "points", "excess_pressure"), _ANY),
    **dict.fromkeys(("front", "behind", "corrosion"), (0.0, 0.1, "a loss from 0 to 0.1, in metres")),
    "thickness": (1e-6, 1.0, "above 0 and at most 1, in metres"),
    "diameter": (1e-6, 10.0, "above 0 and at most 10, in metres"),
    "angle": (-80.0, 80.0, "within 80 degrees of the horizontal"),
}


def of_names(wall: "Wall") -> Iterator[Fault]:
    taken = {"layers": "the first profile"}
    named = [(f"{part}.{name}", name) for part in ("supports", "loads", "levels") for name in getattr(wall, part)]
    named += [(f"fe.zones.{name}", name) for name in wall.fe.zones]
    for field, name in [*named, *((f"stages[{i}].name", name) for i, name in enumerate(wall.stage_names))]:
        if taken.setdefault(name, field) != field:
            yield Fault(field, f"'{name}' is already the name of {taken[name]}")
    if "layers" in wall.profiles:
        yield Fault("profiles.layers", "that is the name of the first profile")
    for i, stage in enumerate(wall.stages):
        before = wall.in_place[i - 1] if i else set()
        lists: dict[str, Mapping[str, object]] = {
            "install": wall.supports,
            "apply": wall.loads,
            "remove": {**wall.supports, **wall.loads},
        }
        for action, known in lists.items():
            for name in getattr(stage, action):
                if name not in known:
                    yield Fault(f"stages[{i}].{action}", f"unknown name '{name}'{suggest(name, known)}")
                elif (name in before) != (action == "remove"):
                    yield Fault(
                        f"stages[{i}].{action}", f"'{name}' is {'already' if name in before else 'not'} in place"
                    )
        for name in stage.prestress:
            if not (
                name in wall.supports and name in wall.in_place[i] and wall.supports[name].type in ("anchor", "strut")
            ):
                yield Fault(f"stages[{i}].prestress.{name}", "is no anchor or strut that is in place")
        for side in SIDES:
            if (profile := getattr(stage, side).profile) and profile not in wall.all_profiles:
                yield Fault(
                    f"stages[{i}].{side}.profile", f"unknown profile '{profile}'{suggest(profile, wall.all_profiles)}"
                )
        if stage.initial and i:
            yield Fault(f"stages[{i}].initial", "only the first stage can be the initial one")
    used = set().union(*wall.in_place)
    for part, action in (("supports", "install"), ("loads", "apply")):
        for name in getattr(wall, part).keys() - used:
            yield Fault(f"{part}.{name}", f"is never used; add '{action}: [{name}]' to a stage")
    for name in wall.profiles.keys() - {getattr(stage, side).profile for stage in wall.stages for side in SIDES}:
        yield Fault(f"profiles.{name}", f"is never used; give a side of a stage 'profile: {name}'")


def of_parts(wall: "Wall") -> Iterator[Fault]:
    if (wall.EI is None) == (wall.sections is None):
        yield Fault("EI", "give either EI or sections")
        return
    for i, section in enumerate(wall.all_sections):
        if (section.bottom is None) != (i == len(wall.all_sections) - 1):
            yield Fault(f"sections[{i}].bottom", "is required for each section but the last, which reaches the toe")
        if wall.corrosion and not (section.tube or section.thickness):
            yield Fault("corrosion", "needs sections that have a tube or a thickness")
    for i, sides in enumerate(wall.situations):
        for name, side in sides.items():
            if side.method == "coefficients" and (side.surface or wall.strips(i, name)):
                yield Fault(f"stages[{i}].{name}.method", "slopes and strip loads need the method culmann")
    if wall.wedges != "exact" and not wall.has_wedges:
        yield Fault("wedges", "has no effect, since no side uses the method culmann")
    if wall.earth_support and wall.solver != "blum":
        yield Fault("earth_support", "is a setting of the solver blum")
    yield from {"springs": _for_springs, "blum": _for_blum, "fe": _for_elements}[wall.solver](wall)


def _for_elements(wall: "Wall") -> Iterator[Fault]:
    for path, layers in _profiles(wall):
        for i, layer in enumerate(wall.all_profiles[layers]):
            if not layer.E:
                yield Fault(f"{path}[{i}].E", "is required for the solver fe")
            if layer.shell_factor:
                yield Fault(f"{path}[{i}].shell_factor", "has no meaning in the plane strain of the solver fe")
    for i, section in enumerate(wall.all_sections):
        if section.width:
            yield Fault(f"sections[{i}].width", "has no meaning in the plane strain of the solver fe")


def _for_springs(wall: "Wall") -> Iterator[Fault]:
    for path, layers in _profiles(wall):
        for i, layer in enumerate(wall.all_profiles[layers]):
            if not (layer.k or layer.k_secant):
                yield Fault(f"{path}[{i}].k", "is required for the solver springs, or else k_secant")


def _for_blum(wall: "Wall") -> Iterator[Fault]:
    for i, acting in enumerate(wall.in_place):
        if len(acting & wall.supports.keys()) > 1:
            yield Fault(f"stages[{i}]", "Blum's method takes at most one support; merge them into one")
    for name, support in wall.supports.items():
        if support.rotational_stiffness or support.fixes != "translation":
            yield Fault(f"supports.{name}", "Blum's method takes no support that resists rotation")


def _profiles(wall: "Wall") -> list[tuple[str, str]]:
    """The path and the name of each."""
    return [(name if name == "layers" else f"profiles.{name}", name) for name in wall.all_profiles]


def of_values(wall: "Wall", at: Mapping[str, float], where: str) -> Iterator[Fault]:
    """`at` holds the value of each formula, by its path."""
    for path, value in at.items():
        # A graded value and a list go by the name of the field that holds them.
        field = re.sub(r"(\[\d+\])+$", "", re.sub(r"(\.k\w*|_pressure)(\[\d\])?\.(top|bottom)$", r"\1", path))
        kind = (
            "prestress"
            if ".prestress." in path
            else "level"
            if path.startswith("levels.")
            else "distance"
            if path.startswith("fe.zones.")
            else field.rpartition(".")[2]
        )
        least, most, wanted = _RANGES.get(kind, _LEVEL)
        if not least <= value <= most:
            yield Fault(field, f"must be {wanted}, but is {value:g} at {where}")
        elif kind == "level" and not at["toe"] <= value <= at["top"]:
            yield Fault(path, f"is {value:g}, which is not on the wall")
        elif kind == "thickness" and 2 * value > at.get(path.removesuffix("thickness") + "diameter", math.inf):
            yield Fault(path, "is more than half the diameter")
    if not at["toe"] < at["top"]:
        yield Fault("toe", f"must be below the top, {at['top']:g}; levels point up")
    for path, name in _profiles(wall):
        yield from _falling(at, f"{path}[{{}}].top", "list the layers from the top down")
        for layer in (f"{path}[{i}]" for i in range(len(wall.all_profiles[name]))):
            for friction in ("delta", "delta_passive", "psi"):
                if at.get(f"{layer}.{friction}", 0) > at[f"{layer}.phi"]:
                    yield Fault(f"{layer}.{friction}", "must not be larger than phi")
            if at.get(f"{layer}.gamma_sat", math.inf) < at[f"{layer}.gamma"]:
                yield Fault(f"{layer}.gamma_sat", "must not be less than gamma; give the total saturated weight")
            k50, k80, k100 = (at.get(f"{layer}.k_secant[{i}].top", 1) for i in range(3))
            if not k50 >= k80 >= k100:
                yield Fault(f"{layer}.k_secant", "must fall from 50% to 100% of the passive pressure")
    yield from _falling(at, "sections[{}].bottom", "list the sections from the top down")
    for i in range(len(wall.corrosion)):
        if at[f"corrosion[{i}].bottom"] >= at[f"corrosion[{i}].top"]:
            yield Fault(f"corrosion[{i}].bottom", "must be below the zone's top")
    yield from _of_ground(wall, at)
    if at.get("fe.base", -math.inf) > at["toe"] - 0.5:
        yield Fault("fe.base", "must be at least 0.5 m below the toe")
    if wall.solver == "fe":
        yield from _crossing_surfaces(wall, at)


def _crossing_surfaces(wall: "Wall", at: Mapping[str, float]) -> Iterator[Fault]:
    """Each ground is a line of the mesh, as is the level ground that is there before the first stage."""
    outlines: dict[str, list[list[tuple[float, float]]]] = {side: [] for side in SIDES}
    for side, known in outlines.items():
        ground = at["layers[0].top"]
        for i in range(len(wall.stages)):
            path, surface = f"stages[{i}].{side}", getattr(wall.stages[i], side).surface or []
            ground = at.get(f"{path}.ground", ground)
            points = [(at[f"{path}.surface[{j}][0]"], at[f"{path}.surface[{j}][1]"]) for j in range(len(surface))]
            known.append([(0.0, ground), *points] if points or not known or f"{path}.ground" in at else known[-1])
    highest = max(known[0][0][1] for known in outlines.values())
    for side, known in outlines.items():
        filled = [[(0.0, highest)]] if known[0][0][1] < highest and not wall.stages[0].initial else []
        places = sorted({x for outline in known for x, _ in outline})
        levels = [np.interp(places, *np.transpose(outline)) for outline in filled + known]
        for i in range(len(known)):
            gaps = [levels[len(filled) + i] - earlier for earlier in levels[: len(filled) + i]]
            if any(gap.min() < -0.05 and gap.max() > 0.05 for gap in gaps):
                yield Fault(f"stages[{i}].{side}.surface", "the solver fe cannot both dig and fill a side at once")
                break


def _of_ground(wall: "Wall", at: Mapping[str, float]) -> Iterator[Fault]:
    outlines = []
    for i, sides in enumerate(wall.situations):
        for name, side in sides.items():
            first = next(path for path, profile in _profiles(wall) if profile == side.profile)
            if at.get(path := f"stages[{i}].{name}.ground", -math.inf) > at[f"{first}[0].top"]:
                yield Fault(path, f"is {at[path]:g}, above the top of the first layer")
            outlines.append(f"stages[{i}].{name}.surface")
    for name, load in wall.loads.items():
        if load.type == "strip":
            outlines.append(f"loads.{name}.points")
            if not 0 <= at.get(f"loads.{name}.start", 0) < at.get(f"loads.{name}.end", math.inf):
                yield Fault(f"loads.{name}.end", "must be further from the wall than start, which is 0 or more")
    for outline in outlines:
        distance, i = 0.0, 0
        while (path := f"{outline}[{i}][0]") in at:
            if at[path] < distance:
                yield Fault(path, "distances from the wall must be 0 or more, and must not fall")
            distance, i = at[path], i + 1


def _falling(at: Mapping[str, float], pattern: str, advice: str) -> Iterator[Fault]:
    i = 1
    while (path := pattern.format(i)) in at:
        if not at[path] < (above := at[pattern.format(i - 1)]):
            yield Fault(path, f"is {at[path]:g}, not below {above:g}; {advice}")
        i += 1
