"""Curves, the surface and the pie."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from densecell._support import convert
from densecell._support.errors import InputError
from densecell._support.types import ArrayLike, FloatArray
from densecell._values.results import POWER_TERMS, Result
from densecell._values.simulation import DownlinkResults, Simulation, cell_word
from densecell.plot._canvas import (
    EFFICIENCY,
    STAR,
    axes_or_new,
    curves_on,
    finish,
    legend_text,
    line,
)
from densecell.theory import Path

_BS_DENSITY = "Base stations per km²"
_USER_DENSITY = "Users per km²"
_HARMONIC_MEAN = "Harmonic mean"
_PERCENT = np.linspace(0.1, 99.9, 500)


def _table(result: Result, value: object) -> FloatArray:
    """A field of a result as rows, with NaN where the result is infeasible."""
    if len(convert.instance("result", result, Result).design.shape) not in (1, 2):
        raise InputError(f"result must have one axis or two, got shape {result.design.shape}")
    return np.atleast_2d(np.where(result.feasible, np.asarray(value), np.nan))


def _target_label(sinr: FloatArray) -> str:
    met = sinr[np.isfinite(sinr)]
    if not met.size:
        return "Infeasible"
    return f"SINR {met[0]:.3g}" if np.allclose(met, met[0]) else "Best SINR"


def _from_zero(ax: Axes) -> None:
    """Setting a limit stops the scaling, which would cut off the curves of a later call."""
    if not ax.get_autoscaley_on() and ax.dataLim.y1 > ax.get_ylim()[1]:
        ax.autoscale(axis="y")
    ax.set_ylim(bottom=0)


def _mark_peak(ax: Axes, x: FloatArray, y: FloatArray) -> None:
    if np.isfinite(y).any():
        at = np.nanargmax(y)
        ax.plot(x[at], y[at], **STAR)


def efficiency_vs_bs_density(
    result: Result, simulated: Simulation | ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Figure 2. A star marks each curve's highest point.

    Parameters
    ----------
    result : Result
        With densities along its last axis, and a curve for each entry of any other.
    simulated : Simulation or array, optional
        Of the same shape, drawn as markers. An array has energy efficiencies in bit/J.

    Returns
    -------
    Axes
        `ax` or a new one, with Mbit/J against base stations per km².

    Raises
    ------
    InputError
        If the result has neither one axis nor two, or `simulated` has another shape.
    """
    convert.instance("result", result, Result)
    densities, ax = _table(result, result.design.bs_density), axes_or_new(ax)
    if isinstance(simulated, Simulation):
        simulated = simulated.energy_efficiency.mean
    if simulated is not None and np.shape(simulated) != result.design.shape:
        raise InputError(
            f"simulated must have shape {result.design.shape}, got {np.shape(simulated)}"
        )
    for at, bound in enumerate(_table(result, result.energy_efficiency) / 1e6):
        label = _target_label(_table(result, result.sinr)[at])
        method = "search" if result.simulated_sinr else "bound"
        bound_label = label if simulated is None else f"{label}, {method}"
        number = curves_on(ax)
        ax.semilogx(densities[at], bound, label=bound_label, **line(number))
        _mark_peak(ax, densities[at], bound)
        if simulated is not None:
            ax.plot(
                densities[at],
                _table(result, simulated)[at] / 1e6,
                "os^vD"[number % 5],
                color=line(number)["color"],
                markevery=max(1, len(bound) // 25),
                markersize=4,
                fillstyle="none",
                label=f"{label}, simulated",
            )
    _from_zero(ax)
    return finish(ax, _BS_DENSITY, EFFICIENCY)


def efficiency_surface(result: Result, path: Path | None = None, *, ax: Axes | None = None) -> Axes:
    """Figure 3, seen from above. Infeasible designs are left white.

    Parameters
    ----------
    result : Result
        Of `optimize` with `antennas` fixed along one axis and `users` along the other.
    path : theory.Path, optional
        The alternating algorithm's steps.

    Returns
    -------
    Axes
        `ax` or a new one, with Mbit/J as colour over M and K.

    Raises
    ------
    InputError
        If the result is not a grid with at least three feasible designs.
    """
    convert.instance("result", result, Result)
    efficiency, ax = _table(result, result.energy_efficiency) / 1e6, axes_or_new(ax)
    if np.isfinite(efficiency).sum() < 3 or 1 in efficiency.shape:
        raise InputError("result must be a grid of antennas and users with three feasible designs")
    feasible = np.isfinite(efficiency)
    antennas = _table(result, result.design.antennas)[feasible]
    users = _table(result, result.design.users)[feasible]
    # Infeasible entries do not say where they stand, so the grid is rebuilt from the others.
    x, column = np.unique(antennas, return_inverse=True)
    y, row = np.unique(users, return_inverse=True)
    grid = np.full((len(y), len(x)), np.nan)
    grid[row, column] = efficiency[feasible]
    mesh = ax.pcolormesh(x, y, grid, shading="nearest", cmap="viridis", vmin=0, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=EFFICIENCY)

    if path is not None:
        ax.plot(
            path.antennas,
            path.users,
            "o--",
            color="black",
            markerfacecolor="white",
            markersize=5,
            linewidth=1,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
            label="Alternating algorithm",
        )
    at = efficiency[feasible].argmax()
    best = f"Optimum ({antennas[at]:.0f}, {users[at]:.0f}): {np.nanmax(grid):.5g} Mbit/J"
    ax.plot(antennas[at], users[at], label=best, **STAR)
    ax.set_xlim(left=0)
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    finish(ax, "Antennas per base station, M", "Users per cell, K").grid(False)
    ax.legend(loc="upper left")
    return ax


def _watts(watts: object) -> str:
    return f"{float(f'{watts:.3g}'):,g} W"


def power_shares(result: Result | Simulation, *, ax: Axes | None = None) -> Axes:
    """Figure 4: each term's share of the power of one design. Terms that are zero are left out.

    Returns
    -------
    Axes
        `ax` or a new one, with a pie labelled in percent and watts.

    Raises
    ------
    InputError
        If the result is not a single design with a finite power.
    """
    convert.instance("result", result, Result, Simulation)
    if result.design.shape or not 0 < result.power.total_w < np.inf:
        raise InputError("result must be a single design with a finite power")
    watts = {label: w for name, label in POWER_TERMS.items() if (w := getattr(result.power, name))}
    labels = [
        f"{label}: {w / result.power.total_w:.0%} ({_watts(w)})" for label, w in watts.items()
    ]
    colors = ["#ffffff", "#9ecae1", "#fdd0a2", "#e5e5e5", "#74c476", "#252525"]
    hatches = ["xx", "//", "..", "", "\\", ""]
    if result.power.downlink_w:
        colors, hatches = [*colors, "#d55e00"], [*hatches, "--"]
    ax = axes_or_new(ax)
    ax.pie(
        list(watts.values()),
        colors=colors[-len(watts) :],
        hatch=hatches[-len(watts) :],
        startangle=90,
        counterclock=False,
        wedgeprops={"edgecolor": "black", "linewidth": 0.7},
    )
    ax.set_anchor("E")  # so that the layout sees how far the legend reaches
    title = f"{_watts(result.power.total_w)} per {cell_word(result)}"
    ax.legend(
        ax.patches[-len(watts) :],
        labels,
        title=title,
        loc="center left",
        bbox_to_anchor=(0.95, 0.5),
        frameon=False,
        handleheight=1.6,
    )
    return ax


def efficiency_vs_impairment(results: Mapping[float, Result], *, ax: Axes | None = None) -> Axes:
    """Figure 5, from each impairment level's result for one target, or for an array of them.

    Returns
    -------
    Axes
        `ax` or a new one, with Mbit/J against ε.

    Raises
    ------
    InputError
        If there is no result, or their shapes differ.
    """
    ordered = [convert.instance("each result", results[level], Result) for level in sorted(results)]
    if len({result.design.shape for result in ordered}) != 1:
        raise InputError("results must be at least one, and all of one shape")
    efficiency = np.array([np.ravel(result.energy_efficiency) for result in ordered]).T / 1e6
    sinr, ax = np.array([np.ravel(result.sinr) for result in ordered]).T, axes_or_new(ax)
    for at, curve in enumerate(efficiency):
        ax.plot(sorted(results), curve, label=_target_label(sinr[at]), **line(curves_on(ax)))
    ax.set_ylim(0, 1.08 * max(0, ax.dataLim.y1) or 1)
    return finish(ax, "Level of hardware impairments, ε", EFFICIENCY)


def _labelled(
    results: Result | Mapping[str, Result], ax: Axes
) -> Iterator[tuple[Result, FloatArray, dict[str, Any]]]:
    named = results if isinstance(results, Mapping) else {"": results}
    for at, (label, result) in enumerate(named.items(), curves_on(ax)):
        design = convert.instance("each result", result, Result).design
        users = _table(result, design.bs_density) * design.users * result._cells_per_site
        yield result, users.T, {"label": legend_text(label), **line(at)}


def efficiency_vs_user_density(
    results: Result | Mapping[str, Result], *, ax: Axes | None = None
) -> Axes:
    """Figure 6, from a result over user densities, or from several under their labels.

    Returns
    -------
    Axes
        `ax` or a new one, with Mbit/J against users per km².

    Raises
    ------
    InputError
        If a result has neither one axis nor two.
    """
    ax = axes_or_new(ax)
    for result, users, style in _labelled(results, ax):
        ax.semilogx(users, _table(result, result.energy_efficiency).T / 1e6, **style)
    _from_zero(ax)
    return finish(ax, _USER_DENSITY, EFFICIENCY)


def bs_density_vs_user_density(
    results: Result | Mapping[str, Result], *, ax: Axes | None = None
) -> Axes:
    """Figure 7, from the same results as figure 6.

    Returns
    -------
    Axes
        `ax` or a new one, with base stations against users, both per km².

    Raises
    ------
    InputError
        If a result has neither one axis nor two.
    """
    ax = axes_or_new(ax)
    for result, users, style in _labelled(results, ax):
        ax.loglog(users, _table(result, result.design.bs_density).T, **style)
    return finish(ax, _USER_DENSITY, _BS_DENSITY)


def _sinr_curves(result: Simulation | DownlinkResults) -> FloatArray:
    """In dB, with a row for each design."""
    linear = np.reshape(result.sinr_percentile(_PERCENT), (len(_PERCENT), -1))
    decibels: FloatArray = 10 * np.log10(linear.T)
    return decibels


def sinr_distribution(
    result: Simulation, *, labels: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """The share of users below each SINR, for each design. A diamond marks the harmonic mean.

    A simulation with a downlink has a second curve for it. To compare simulations, draw each on the
    same `ax`.

    Returns
    -------
    Axes
        `ax` or a new one, with the percent of users against the SINR in dB.

    Raises
    ------
    InputError
        If the result is not a `Simulation`, or there is not one label for each design.
    """
    convert.instance("result", result, Simulation)
    designs = zip(np.ravel(result.design.antennas), np.ravel(result.design.users), strict=True)
    defaults = [f"M = {m}, K = {k}" for m, k in designs]
    names = defaults if labels is None else labels
    if isinstance(names, str) or len(names) != len(defaults):
        raise convert.refuse("labels", f"one for each of the {len(defaults)} designs", labels)
    ax, uplink = axes_or_new(ax), _sinr_curves(result)
    downlink = None if result.downlink is None else _sinr_curves(result.downlink)
    for at, mean in enumerate(10 * np.log10(np.ravel(result.harmonic_sinr))):
        name, style = legend_text(names[at]), line(curves_on(ax))
        ax.plot(uplink[at], _PERCENT, label=name if downlink is None else f"{name}, up", **style)
        ax.plot(mean, np.interp(mean, uplink[at], _PERCENT), "D", color=style["color"])
        if downlink is not None:
            ax.plot(downlink[at], _PERCENT, label=f"{name}, down", **line(curves_on(ax)))
    for earlier in [each for each in ax.lines if each.get_label() == _HARMONIC_MEAN]:
        earlier.remove()
    ax.plot([], [], "kD", label=_HARMONIC_MEAN)
    ax.set_ylim(0, 100)
    return finish(ax, "SINR (dB)", "Users below (%)")
