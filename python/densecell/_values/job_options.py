"""The options of `optimize` and `simulate`. A declared one is also a flag and a study key."""

from typing import Literal, TypeAlias

from densecell import _core
from densecell._support.fields import convert_fields, declare
from densecell._support.record import Record, record
from densecell._values.design import PowerControl
from densecell._values.service import Downlink, Service

Pilots: TypeAlias = Literal["averaged", "random", "pattern"]
_PILOTS = "How cells share pilots. By default random for M-MMSE, and otherwise averaged."


@record
class Search(Record):
    """The arguments of `optimize` that hold for every entry, checked."""

    at_least: bool = declare(False, "Let the SINR exceed the target.")
    prune: bool = declare(True, "Without it, every capped (M, K) is evaluated.")
    best_density: bool = False
    pilots: Pilots | None = declare(None, _PILOTS)
    seed: int = 0

    def __post_init__(self) -> None:
        convert_fields(self, Search)


@record
class MonteCarlo(Record):
    """The arguments of `simulate` that hold for every design, checked."""

    drops: int = declare(100, "How many networks to draw.")
    seed: int = 0
    power_control: PowerControl | None = None
    downlink: Downlink | None = None
    service: Service | None = None
    keep_users: bool = False
    pilots: Pilots | None = declare(None, _PILOTS)

    def __post_init__(self) -> None:
        convert_fields(self, MonteCarlo)
        _core.validate_monte_carlo(self)
