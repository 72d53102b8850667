from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from densecell._support.types import BoolArray, FloatArray, IntArray, Progress, Reals
from densecell._values.design import PowerControl
from densecell._values.ensemble import AnyLayout
from densecell._values.job_options import MonteCarlo
from densecell._values.layouts import Layout
from densecell._values.plans import PlanInputs
from densecell._values.results import Measured
from densecell._values.scenario import Scenario
from densecell._values.service import Downlink, Service

_Columns: TypeAlias = Mapping[str, FloatArray | IntArray | None]
_Table: TypeAlias = dict[str, Any]

def version() -> str: ...
def default_threads() -> int: ...
def instruction_set() -> str: ...
def instruction_sets() -> list[str]: ...
def validate_scenario(scenario: Scenario, /) -> None: ...
def preset(name: str, /) -> dict[str, Any]: ...
def doubts_about(scenario: Scenario, /) -> list[str]: ...
def doubts_about_heights(scenario: Scenario, heights_m: FloatArray, /) -> list[str]: ...
def fixes_scale(scenario: Scenario, /) -> str | None: ...
def validate_density(scenario: Scenario, bs_density: float | None, /) -> None: ...
def validate_designs(designs: _Columns, /) -> None: ...
def validate_searches(searches: _Table, /) -> None: ...
def validate_threads(threads: int | None, /) -> None: ...
def validate_poisson(cells: float, /) -> None: ...
def validate_hexagonal(rings: int | None, /) -> None: ...
def validate_downlink(downlink: Downlink, /) -> None: ...
def validate_service(service: Service, /) -> None: ...
def validate_monte_carlo(options: MonteCarlo, /) -> None: ...
def channel_gains(
    scenario: Scenario,
    layout: AnyLayout,
    users_km: FloatArray,
    bs_density: float | None,
    seed: int,
    drop: int,
    threads: int | None,
    progress: Progress | None,
    /,
) -> FloatArray: ...
def validate_power_control(control: PowerControl, /) -> None: ...
def evaluate(
    scenario: Scenario, designs: _Columns, measured: Measured | None, scalar: bool, /
) -> _Table: ...
def optimize(
    scenario: Scenario,
    searches: _Table,
    measured: Measured | None,
    scalar: bool,
    threads: int | None,
    progress: Progress | None,
    /,
) -> _Table: ...
def power_consumption(scenario: Scenario, columns: _Columns, /) -> _Table: ...
def noise_power_w(scenario: Scenario, /) -> float: ...
def pathloss(scenario: Scenario, distances_km: FloatArray, /) -> FloatArray: ...
def distance_pdf(distance_km: FloatArray, bs_density: FloatArray, /) -> Reals: ...
def distance_cdf(distance_km: FloatArray, bs_density: FloatArray, /) -> Reals: ...
def moments(scenario: Scenario, bs_density: FloatArray, /) -> _Table: ...
def mean_transmit_power_w(
    scenario: Scenario, snr: FloatArray, bs_density: FloatArray, /
) -> Reals: ...
def sinr_limit(scenario: Scenario, bs_density: FloatArray, /) -> Reals: ...
def optimal_pilot_reuse(
    scenario: Scenario,
    sinr: FloatArray,
    antennas: FloatArray,
    users: FloatArray,
    snr: FloatArray,
    bs_density: FloatArray,
    /,
) -> Reals: ...
def optimal_users(
    scenario: Scenario, sinr: FloatArray, antennas_per_user: FloatArray, /
) -> Reals: ...
def optimal_antennas_per_user(
    scenario: Scenario, sinr: FloatArray, users: FloatArray, /
) -> Reals: ...
def alternate(scenario: Scenario, sinr: float, antennas: float, users: float, /) -> _Table: ...
def integer_search(scenario: Scenario, sinr: float, antennas: float, users: float, /) -> _Table: ...
def sample(
    layout: AnyLayout,
    users: int,
    bs_density: float | None,
    seed: int,
    drop: int,
    threads: int | None,
    /,
) -> tuple[FloatArray, FloatArray, FloatArray, tuple[float, float] | None]: ...
def interference(
    scenario: Scenario,
    sites_km: FloatArray,
    users_km: FloatArray,
    wrap_km: tuple[float, float] | None,
    tolerance: float,
    threads: int | None,
    progress: Progress | None,
    /,
) -> tuple[FloatArray, FloatArray]: ...
def sinr_from_gains(
    scenario: Scenario,
    received_snr: FloatArray,
    serving: IntArray,
    pilots: IntArray,
    antennas: IntArray,
    pilot_gain: float,
    threads: int,
    /,
) -> FloatArray: ...
def downlink_sinr_from_gains(
    scenario: Scenario,
    received_snr: FloatArray,
    serving: IntArray,
    pilots: IntArray,
    antennas: IntArray,
    pilot_gain: float,
    gain_over_noise: FloatArray,
    power_w: FloatArray,
    threads: int,
    /,
) -> FloatArray: ...
def simulate(
    scenario: Scenario,
    designs: _Columns,
    layout: AnyLayout,
    options: MonteCarlo,
    scalar: bool,
    threads: int | None,
    progress: Progress | None,
    /,
) -> _Table: ...
def dimension(
    scenario: Scenario,
    service: Service,
    layout: Layout,
    choices: _Table,
    threads: int | None,
    progress: Progress | None,
    /,
) -> _Table: ...
def cells(scenario: Scenario, sites: Cells, /) -> _Table: ...
def plan(
    inputs: PlanInputs, seed: int, threads: int | None, progress: Progress | None, /
) -> _Table: ...
def replay(
    inputs: PlanInputs,
    operation: _Table,
    no_sleep: _Table,
    always_on: _Table,
    seed: int,
    threads: int | None,
    progress: Progress | None,
    /,
) -> _Table: ...
def measure(
    scenario: Scenario,
    layout: AnyLayout,
    drops: int | None,
    seed: int,
    bs_density: float | None,
    threads: int | None,
    progress: Progress | None,
    /,
) -> _Table: ...

class Entries:
    def __init__(
        self,
        positions_km: Sequence[FloatArray],
        rings_km: Sequence[FloatArray],
        wrap_km: tuple[float, float] | None,
        /,
    ) -> None: ...
    def area_km2(self) -> float: ...
    def bs_density(self) -> float: ...

class Cells:
    def __init__(
        self, positions_km: FloatArray, rings_km: Sequence[FloatArray], margin_km: float, /
    ) -> None: ...
    def with_masts(self, azimuths_deg: list[list[float]], heights_m: list[float], /) -> Cells: ...
    def area_km2(self) -> float: ...
    def bs_density(self) -> float: ...
    def cell_areas_km2(self) -> FloatArray: ...
    def voronoi_cell_km(self, site: int, /) -> FloatArray: ...
    def region_km(self) -> list[FloatArray]: ...
    def counted(self) -> BoolArray: ...

class Distribution:
    def __init__(
        self, first_bin: int, counts: Sequence[int], least: float, greatest: float, scale: float, /
    ) -> None: ...
    def percentile(self, percent: FloatArray, /) -> Reals: ...

class Batch:
    def __init__(
        self,
        first_drop: int,
        drops: int,
        load_groups: bytes,
        designs: bytes,
        power: Sequence[Distribution],
        sinr: Sequence[Distribution],
        links: bytes,
        downlink_sinr: Sequence[Distribution],
        /,
    ) -> None: ...
    def __reduce__(self) -> tuple[type[Batch], tuple[Any, ...]]: ...

class SplitSimulation:
    def __init__(
        self,
        scenario: Scenario,
        designs: _Columns,
        layout: Layout,
        options: MonteCarlo,
        /,
    ) -> None: ...
    def run(self, first_drop: int, drops: int, threads: int | None, /) -> Batch: ...
    def add(self, batch: Batch, /) -> None: ...
    def results(self) -> _Table: ...
