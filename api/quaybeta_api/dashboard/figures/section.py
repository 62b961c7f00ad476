"""A wall's cross-section in one stage, to scale. The front is on the left."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from markupsafe import Markup

from quaybeta.spec.wall import Wall
from quaybeta_api.dashboard.figures.plot import Axis, element, path, svg
from quaybeta_api.dashboard.wording import fixed, number

if TYPE_CHECKING:
    from quaybeta_workers.walls.section import Section, Side

_WIDTH, _HEIGHT, _LEFT, _TOP = 440.0, 310.0, 40.0, 34.0
_WALL = (_WIDTH + _LEFT) / 2 - 20


class CrossSection:
    def __init__(self, wall: Wall, section: "Section", stage: int) -> None:
        self._wall, self._section, self._stage = wall, section, section.stages[stage]
        sides = [side for each in section.stages for side in (each.front, each.behind)]
        length = abs(section.top - section.toe)
        highest = min(max(section.top, *(max(side.ground, side.water) for side in sides)), section.top + length)
        self._levels = Axis.over("", [highest, section.toe - 0.12 * length], pad=0, marks=7)

    def figure(self) -> Markup:
        section, stage = self._section, self._stage
        sides = [(stage.front, _LEFT, _WALL), (stage.behind, _WALL, _WIDTH)]
        parts = [part for side in sides for part in self._ground(*side)]
        parts += [part for side in sides for part in self._water_and_load(*side)]
        parts += [*self._supports(), *self._scale()]
        parts.append(
            element("path", d=path([(_WALL, self._y(section.top)), (_WALL, self._y(section.toe))]), class_="wall")
        )
        parts.append(_note(f"toe {fixed(section.toe)}", _WALL, self._y(section.toe) + 14, "middle"))
        description = f"Cross-section in stage {stage.name}, with the ground in front at {stage.front.ground:.2f}"
        return element("figure", svg(parts, _WIDTH, _HEIGHT, description), class_="plot")

    def _y(self, level: float) -> float:
        return _HEIGHT - 4 - self._levels.share(level) * (_HEIGHT - 4 - _TOP)

    def _ground(self, side: "Side", left: float, right: float) -> Iterator[Markup]:
        layers, names = (
            self._section.layers,
            [layer.name or f"layer {i + 1}" for i, layer in enumerate(self._wall.layers)],
        )
        if side.water > side.ground:
            yield _box(left, right, self._y(side.water), self._y(side.ground), "water")
        for i, layer in enumerate(layers):
            top = self._y(min(layer.top, side.ground) if i else side.ground)
            bottom = self._y(layers[i + 1].top if i + 1 < len(layers) else -math.inf)
            if bottom > top:
                tip = f"{names[i]}: φ {number(layer.phi, 3)}°, c {number(layer.c, 3)} kPa, k {number(layer.k)} kN/m³"
                yield _box(left, right, top, bottom, f"soil soil{names.index(names[i]) % 5}", tip)
                if left == _WALL and bottom - top > 13:
                    yield _note(
                        f"{names[i][:18]}, φ {number(layer.phi, 3)}°",
                        right - 5,
                        min(bottom - 3, (top + bottom) / 2 + 10),
                        "end",
                    )
        if left == _LEFT:
            yield _note(f"ground {fixed(side.ground)}", left + 5, self._y(side.ground) + 13, "start")

    def _water_and_load(self, side: "Side", left: float, right: float) -> Iterator[Markup]:
        if side.water > self._levels.low:
            y, x = self._y(side.water), right - 88
            yield element("path", d=path([(left, y), (right, y)]), class_="waterline")
            yield element("path", d=f"M{x:.1f} {y:.1f}l-4-7h8z", class_="watermark")
            yield _note(f"water {fixed(side.water)}", x + 7, y - 4, "start")
        if side.surcharge:
            y = self._y(side.ground)
            arrows = "".join(f"M{x} {y - 14:.1f}v13m-3-5l3 5l3-5" for x in range(int(left) + 10, int(right), 18))
            yield element("path", d=f"{arrows}M{left + 10:.0f} {y - 14:.1f}H{right - 4:.0f}", class_="load")
            yield _note(f"{number(side.surcharge, 3)} kPa", (left + right) / 2, y - 19, "middle")

    def _supports(self) -> Iterator[Markup]:
        for name, support in self._section.supports.items():
            if name in self._stage.supports:
                side = 1 if self._wall.supports[name].type == "anchor" else -1
                angle, y = math.radians(abs(support.angle)), self._y(support.level)
                end = _WALL + side * 95 * math.cos(angle), y + 95 * math.sin(angle)
                yield element("path", d=path([(_WALL, y), end]) + "m0-5v10", class_="support")
                yield _note(
                    f"{name[:18]} {fixed(support.level)}", _WALL + side * 8, y + 14, "start" if side > 0 else "end"
                )

    def _scale(self) -> Iterator[Markup]:
        for tick in self._levels.ticks:
            yield element("path", d=f"M{_LEFT - 4:.0f} {self._y(tick):.1f}h4", class_="axis")
            yield element("text", number(tick), x=_LEFT - 7, y=self._y(tick) + 4, text_anchor="end")
        yield element("text", "Level (m)", x=0, y=12, class_="label")


def _box(left: float, right: float, top: float, bottom: float, style: str, tip: str = "") -> Markup:
    title = element("title", tip) if tip else ""
    return element("rect", title, x=left, y=top, width=right - left, height=bottom - top, class_=style)


def _note(text: str, x: float, y: float, anchor: str) -> Markup:
    return element("text", text, x=x, y=y, text_anchor=anchor, class_="note")
