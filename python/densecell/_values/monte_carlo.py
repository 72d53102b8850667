"""How a simulation is run, as the core takes it."""

from densecell import _core
from densecell._support import convert
from densecell._support.record import Record, record
from densecell._values.design import PowerControl
from densecell._values.service import Downlink, Service

DEFAULT_DROPS = 100


@record
class MonteCarlo(Record):
    """The arguments of `simulate` that hold for every design, checked."""

    drops: int = DEFAULT_DROPS
    seed: int = 0
    power_control: PowerControl | None = None
    downlink: Downlink | None = None
    service: Service | None = None
    keep_users: bool = False

    def __post_init__(self) -> None:
        self._set("drops", convert.whole("drops", self.drops))
        self._set("seed", convert.seed(self.seed))
        self._set("keep_users", convert.flag("keep_users", self.keep_users))
        kinds = {"power_control": PowerControl, "downlink": Downlink, "service": Service}
        for name, kind in kinds.items():
            if getattr(self, name) is not None:
                convert.instance(name, getattr(self, name), kind)
        _core.validate_monte_carlo(self)
