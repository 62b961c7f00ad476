"""The outputs of a wall. Each is declared here, and other code refers to its declaration.

Every solver gives those in `COMMON`. Any other is listed by its solvers, in `solvers.py`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from quaybeta import messages

if TYPE_CHECKING:
    from quaybeta.spec.wall.description import Wall


class Unit(NamedTuple):
    """How a value is shown to people. Formulas read it in kN and m, without the scale."""

    symbol: str
    decimals: int
    scale: float = 1.0


KN_PER_M = Unit("kN/m", decimals=1)
KNM_PER_M = Unit("kNm/m", decimals=1)
KPA = Unit("kPa", decimals=0)
METRES = Unit("m", decimals=2)
MILLIMETRES = Unit("mm", decimals=1, scale=1000)
PERCENT = Unit("%", decimals=1, scale=100)
FACTOR = Unit("", decimals=3)


@dataclass(frozen=True)
class WallOutput:
    name: str
    label: str
    unit: Unit
    exists: Callable[["Wall"], bool] = lambda wall: True
    parts: Callable[["Wall"], Iterable[str]] | None = None
    """The supports, levels or zones that have one each. Without it, the wall as a whole has one."""
    needs: str = ""
    """What a wall lacks if the output does not exist. It follows "needs" in a refusal."""

    def of(self, owner: str) -> str:
        """Its name for one part or one stage, such as `anchor.force` or `dredged.max_moment`."""
        return f"{owner}.{self.name}"

    def names(self, wall: "Wall") -> list[str]:
        """Under which names this wall gives it in a stage."""
        if not self.exists(wall):
            return []
        if self.parts is None:
            return [self.name]
        return [self.of(part) for part in self.parts(wall)]

    def is_meant_by(self, name: str) -> bool:
        """Whether the name is this output's, of whichever part or stage."""
        is_bare = name == self.name and self.parts is None
        return is_bare or name.endswith(f".{self.name}")

    def shown(self, value: float) -> str:
        number = f"{self.unit.scale * value:.{self.unit.decimals}f}"
        if self.unit in (PERCENT, FACTOR):
            return f"{number}{self.unit.symbol}"
        return f"{number} {self.unit.symbol}"


def _supports(wall: "Wall") -> Iterable[str]:
    return wall.supports


def _supports_with_a_rod(wall: "Wall") -> Iterable[str]:
    return [name for name, support in wall.supports.items() if support.rod]


def _levels(wall: "Wall") -> Iterable[str]:
    return wall.levels


def _zones(wall: "Wall") -> Iterable[str]:
    return wall.fe.zones


def _has_platform(wall: "Wall") -> bool:
    return wall.platform is not None


MAX_MOMENT = WallOutput("max_moment", "largest moment", KNM_PER_M)
MAX_SHEAR = WallOutput("max_shear", "largest shear force", KN_PER_M)
MAX_NORMAL = WallOutput("max_normal", "largest normal force", KN_PER_M)
MAX_DISPLACEMENT = WallOutput("max_displacement", "largest displacement", MILLIMETRES)
MAX_SUPPORT_FORCE = WallOutput("max_support_force", "largest support force", KN_PER_M)
PASSIVE_MOBILISED = WallOutput("passive_mobilised", "passive resistance mobilised", PERCENT)
MAX_STRESS = WallOutput(
    "max_stress",
    "largest stress",
    KPA,
    exists=lambda wall: wall.has_stress,
    needs="sections with W or a tube",
)
SUPPORT_FORCE = WallOutput("force", "force", KN_PER_M, parts=_supports)
SUPPORT_STRESS = WallOutput(
    "stress", "stress", KPA, parts=_supports_with_a_rod, needs="a support that has a rod"
)
LEVEL_MOMENT = WallOutput("moment", "moment", KNM_PER_M, parts=_levels)
LEVEL_SHEAR = WallOutput("shear", "shear force", KN_PER_M, parts=_levels)
LEVEL_DISPLACEMENT = WallOutput("displacement", "displacement", MILLIMETRES, parts=_levels)

COLLAPSE_MARGIN = WallOutput(messages.COLLAPSE_MARGIN, "margin to collapse", FACTOR)
REQUIRED_LENGTH = WallOutput("required_length", "required length", METRES)
MAX_SETTLEMENT = WallOutput("max_settlement", "largest settlement", MILLIMETRES)
SAFETY_FACTOR = WallOutput("safety_factor", "safety factor", FACTOR)
MOBILISED_SHEAR = WallOutput("mobilised_shear", "shear strength mobilised", PERCENT, parts=_zones)
PLATFORM_MOMENT = WallOutput(
    "platform.max_moment", "largest moment in the platform", KNM_PER_M, exists=_has_platform
)
PILE_FORCE = WallOutput(
    "platform.max_pile_force", "largest force in a pile row", KN_PER_M, exists=_has_platform
)

COMMON = (
    MAX_MOMENT,
    MAX_SHEAR,
    MAX_DISPLACEMENT,
    MAX_SUPPORT_FORCE,
    PASSIVE_MOBILISED,
    MAX_NORMAL,
    MAX_STRESS,
    SUPPORT_FORCE,
    SUPPORT_STRESS,
    LEVEL_MOMENT,
    LEVEL_SHEAR,
    LEVEL_DISPLACEMENT,
)

SUMMARY = (
    MAX_MOMENT,
    MAX_SHEAR,
    MAX_DISPLACEMENT,
    PASSIVE_MOBILISED,
    REQUIRED_LENGTH,
    MAX_NORMAL,
    MAX_SETTLEMENT,
    SAFETY_FACTOR,
    COLLAPSE_MARGIN,
)
"""What `quaybeta solve` prints for each stage that has it, above the forces in the supports."""
