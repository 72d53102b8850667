"""The paper's seven figures: their data, and their files."""

import dataclasses
import functools
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from densecell import theory
from densecell._formats.export import write_csv
from densecell._formats.paths import check_apart
from densecell._formats.writing import check_writable_folder, output_folder, output_path
from densecell._jobs.closed_form import optimize, power_consumption
from densecell._jobs.columns import Columns
from densecell._jobs.simulation import sample, simulate
from densecell._support import convert
from densecell._support.errors import InfeasibleError, InputError, PowerLimitWarning
from densecell._support.types import FilePath, Progress
from densecell._values.layouts import Poisson
from densecell._values.results import Result
from densecell._values.scenario import Scenario, checked_scenario
from densecell.plot import _canvas, _charts, _maps

_TARGETS = np.array([1.0, 3.0, 7.0])
_TARGET = 3.0

_Figure: TypeAlias = tuple[Callable[..., Any], Columns]  # how to draw it, and its data


def _columns(result: Result, **given: Any) -> Columns:
    """`given` come first, and stand even where the result is infeasible."""
    figures = vars(result.design) | {"energy_efficiency": result.energy_efficiency}
    every = given | {name: value for name, value in figures.items() if name not in given}
    return {
        name: np.broadcast_to(value, result.design.shape).ravel() for name, value in every.items()
    }


def _stacked(parts: Sequence[Mapping[str, Any]]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _network(seed: int) -> _Figure:
    drop = sample(Poisson(cells=25), users=10, bs_density=25, seed=seed)
    cell = np.indices(drop.users_km.shape[:2])[0].ravel()
    names = ("site_x_km", "site_y_km", "user_x_km", "user_y_km")
    positions = np.hstack([drop.sites_km[cell], drop.users_km.reshape(-1, 2)]).T
    data = {"cell": cell, **dict(zip(names, positions, strict=True))}
    return functools.partial(_maps.network, drop), data


def _bs_density(scenario: Scenario, threads: int | None, **monte_carlo: Any) -> _Figure:
    targets, densities = _TARGETS[:, None], np.geomspace(0.1, 1e4, 200)
    best = optimize(scenario, targets, bs_density=densities, threads=threads)
    run = simulate(scenario, best.design, Poisson(far_field=False), threads=threads, **monte_carlo)
    # As in the paper, the rate is simulated but the transmit power is that of eq. 2.
    rate = scenario.bandwidth_hz * np.asarray(best.design.users) * run.spectral_efficiency.mean
    found = np.asarray(best.feasible)
    simulated = np.full(found.shape, np.nan)
    power = power_consumption(
        scenario,
        antennas=np.asarray(best.design.antennas)[found],
        users=np.asarray(best.design.users)[found],
        radiated_w=np.asarray(best.power.transmit_w)[found] * scenario.amplifier_efficiency,
        rate_bps=rate[found],
    )
    simulated[found] = rate[found] / power.total_w
    data = _columns(best, sinr=targets, bs_density=densities)
    draw = functools.partial(_charts.efficiency_vs_bs_density, best, simulated)
    return draw, data | {"simulated_energy_efficiency": simulated.ravel()}


def _axis(paper_end: int, optimum: int) -> Any:
    """The paper's range, or a wider one if the optimum lies outside it."""
    end = paper_end if optimum <= paper_end else 1.25 * optimum
    step = int(end // 200) + 1
    return np.arange((optimum - 1) % step + 1, int(end) + 1, step)


def _path(scenario: Scenario, best: Result) -> theory.Path | None:
    if scenario.receiver != "mrc" or scenario.near_slopes:
        return None
    for start in ((20, 1), (best.design.antennas, best.design.users)):
        try:
            return theory.alternate(scenario, _TARGET, *map(float, start))
        except (InfeasibleError, InputError):
            continue
    return None


def _surface(scenario: Scenario, best: Result) -> _Figure:
    antennas = _axis(100, int(best.design.antennas))
    users = _axis(15, int(best.design.users))[:, None]
    grid = optimize(
        scenario, _TARGET, antennas=antennas, users=users, bs_density=best.design.bs_density
    )
    path = _path(scenario, best)
    data = _columns(grid, series="surface", antennas=antennas, users=users)
    if path is not None:
        steps = np.ones(len(path.users))
        blank = dict.fromkeys(data, np.nan * steps) | {"series": ["alternating"] * len(steps)}
        data = _stacked([data, blank | vars(path)])
    return functools.partial(_charts.efficiency_surface, grid, path), data


def _power(best: Result) -> _Figure:
    left_out = "downlink_w", "total_w"  # the paper has no downlink
    watts = {name: value for name, value in vars(best.power).items() if name not in left_out}
    shares = [value / best.power.total_w for value in watts.values()]
    data = {"term": list(watts), "power_w": list(watts.values()), "share": shares}
    return functools.partial(_charts.power_shares, best), data


def _impairments(scenario: Scenario, threads: int | None) -> _Figure:
    results = {}
    for level in (np.arange(21) / 100).tolist():
        impaired = dataclasses.replace(scenario, impairment=level)
        results[level] = optimize(impaired, _TARGETS, bs_density="best", threads=threads)
    parts = [_columns(result, impairment=level, sinr=_TARGETS) for level, result in results.items()]
    return functools.partial(_charts.efficiency_vs_impairment, results), _stacked(parts)


def _user_density(scenario: Scenario, best: Result, threads: int | None) -> Iterator[_Figure]:
    densities = np.geomspace(1, 1e5, 200)
    search = functools.partial(optimize, scenario, _TARGET, user_density=densities, threads=threads)
    results = {"Best M and K": search()}
    for m, k in ((best.design.antennas, best.design.users), (10, 1)):
        results[f"M = {m}, K = {k}"] = search(antennas=m, users=k)
    data = _stacked(
        [_columns(r, series=name, user_density=densities) for name, r in results.items()]
    )
    yield functools.partial(_charts.efficiency_vs_user_density, results), data
    yield functools.partial(_charts.bs_density_vs_user_density, results), data


def figure_files(
    out: FilePath, formats: Sequence[str], inputs: Iterable[FilePath] = ()
) -> list[list[Path]]:
    """Each figure's pictures and then its table, checked before the work that will fill them."""
    names = [formats] if isinstance(formats, str) else formats
    kinds = dict.fromkeys(convert.choice("formats", kind, _canvas.FORMATS) for kind in names)
    folder = output_folder("out", out)
    check_writable_folder("out", folder)
    files = [[folder / f"figure{n}.{kind}" for kind in (*kinds, "csv")] for n in range(1, 8)]
    by_name = {file.name: file for figure in files for file in figure}
    check_apart(by_name, inputs)
    for file in filter(os.path.lexists, by_name.values()):
        output_path("out", file)
    return files


def _check_closed_form(scenario: Scenario) -> None:
    """The core's own message would advise a layout, which the figures do not take."""
    try:
        theory.moments(scenario, bs_density=1)
    except InputError as error:
        cause = str(error).partition(", so ")[0]
        raise InputError(f"the paper's figures need its closed forms, but {cause}") from None


def figures(
    scenario: Scenario,
    out: FilePath,
    *,
    formats: Sequence[str] = ("png",),
    drops: int = 100,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Write `figure1` to `figure7` as pictures and as CSV, on the paper's grids.

    Figures 3 to 5 are at the best density, which is infinite unless there are near slopes. The
    fixed massive-MIMO design of figures 6 and 7 is the scenario's own optimum there.

    Parameters
    ----------
    scenario : Scenario
    out : str or path
        A folder, which is made if need be.
    formats : sequence of "png", "pdf" and "svg"
    drops, seed, threads, progress
        Of figure 2's simulation, as in `simulate`.

    Returns
    -------
    list of Path
        The files that were written.

    Raises
    ------
    InputError
        If a format is unknown, the folder cannot be written, an option is out of range, or the
        channel has no closed form.
    InfeasibleError
        If the scenario cannot meet the paper's target SINR of 3.
    OSError
        If writing fails later, as on a full disk.
    """
    files = figure_files(out, formats)
    _check_closed_form(checked_scenario(scenario))
    with warnings.catch_warnings(action="ignore", category=PowerLimitWarning):  # as the paper does
        best = optimize(scenario, _TARGET, bs_density="best", threads=threads)
        every = [
            _network(seed),
            _bs_density(scenario, threads, drops=drops, seed=seed, progress=progress),
            _surface(scenario, best),
            _power(best),
            _impairments(scenario, threads),
            *_user_density(scenario, best, threads),
        ]
    for (draw, data), (*pictures, table) in zip(every, files, strict=True):
        table.parent.mkdir(parents=True, exist_ok=True)
        _canvas.save(draw(ax=_canvas.panels(1)[0]), pictures)
        write_csv(table, [{name: np.asarray(values).tolist() for name, values in data.items()}])
    return [file for figure in files for file in figure]
