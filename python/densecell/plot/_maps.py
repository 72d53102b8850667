"""Networks seen from above."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import LogLocator

from densecell._support import convert
from densecell._support.errors import InputError, check_known
from densecell._support.types import FloatArray
from densecell._values.layouts import Sites
from densecell._values.results import Drop
from densecell._values.simulation import Simulation, site_figures
from densecell.plot._canvas import EFFICIENCY, axes_or_new, panels
from densecell.plot._sectors import draw_sectors

# A label, a unit, and whether the scale is logarithmic.
_SCALES = {
    "area_km2": ("Cell area (km²)", 1, True),
    "spectral_efficiency": ("Spectral efficiency (bit/symbol/user)", 1, False),
    "transmit_power_w": ("A user's transmit power (W)", 1, True),
    "energy_efficiency": (EFFICIENCY, 1e6, False),
    "downlink_spectral_efficiency": ("Downlink spectral efficiency\n(bit/symbol/user)", 1, False),
    "coverage": ("Coverage (%)", 0.01, False),
    "coverage_stderr": ("Standard error of the coverage (points)", 0.01, False),
}
_SERVED_USERS = (
    "Each colour is for the users that a site serves, not for all who stand in its area."
)


def _cells(sites: Sites) -> list[FloatArray]:
    return [sites._cells.voronoi_cell_km(site) for site in range(len(sites))]


def _outline(sites: Sites) -> Path:
    """Matplotlib fills by winding, so each hole has to turn against the ring around it."""
    rings = [Path(np.vstack([ring, ring[:1]]), closed=True) for ring in sites.region_km]
    turned = []
    for ring in rings:
        points = np.asarray(ring.vertices)
        x, y = (points - points[0]).T
        on_edge = (points[0] + points[1]) / 2
        depth = sum(other.contains_point(on_edge) for other in rings if other is not ring)
        is_hole, anticlockwise = depth % 2 == 1, x[:-1] @ y[1:] > y[:-1] @ x[1:]
        turned.append(Path(points[::-1] if anticlockwise == is_hole else points, closed=True))
    return Path.make_compound_path(*turned)


def network(drop: Drop, *, ax: Axes | None = None) -> Axes:
    """Figure 1: the sites, cells and users of one drop.

    Returns
    -------
    Axes
        `ax` or a new one, with both axes in km.

    Raises
    ------
    InputError
        If the drop has no site.
    """
    sites, users = convert.instance("drop", drop, Drop).sites_km, drop.users_km.reshape(-1, 2)
    if not len(sites):
        raise InputError("drop must have a site")
    if drop.wrap_km is None:
        copies, margin = sites, 0.03 * np.ptp(users, axis=0).max() + 1e-9
        everything = np.vstack([sites, users])
        low, high = everything.min(axis=0) - margin, everything.max(axis=0) + margin
    else:
        low, high = np.zeros(2), np.broadcast_to(drop.wrap_km, 2)
        sites, users = sites % high, users % high
        copies = np.vstack(
            [sites + high * shift for shift in itertools.product((-1, 0, 1), repeat=2)]
        )
    ax, size = axes_or_new(ax), high - low
    cells = _cells(Sites._in_known_unit(copies, [*(low - size), *(high + size)]))
    ax.add_collection(PolyCollection(cells, facecolors="none", edgecolors="0.3", linewidths=0.7))
    ax.plot(*users.T, ".", color="#0072b2", markersize=3, label="User")
    ax.plot(*sites.T, "k^", markersize=min(7, 50 / len(sites) ** 0.5), label="Base station")
    ax.set(
        xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=1, xlabel="x (km)", ylabel="y (km)"
    )
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def site_map(
    result: Sites | Simulation, color: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Fixed sites and their cells. Sites in the margin are crosses.

    A site's own sectors are white wedges. Those that a simulation assumed are pink spokes.
    A colour is the mean over the users that the site serves, wherever they stand, or grey if none.

    Parameters
    ----------
    result : Sites, or a Simulation of one design on them
    color : str, optional
        A field of `SiteResults`. By default `spectral_efficiency`, or `area_km2` for bare sites.

    Returns
    -------
    Axes
        `ax` or a new one, with both axes in km, and a colour bar.

    Raises
    ------
    InputError
        If the result is not of one design on fixed sites, or `color` is unknown or not finite.
    """
    sites, figures = site_figures(result)
    color = color or ("area_km2" if isinstance(result, Sites) else "spectral_efficiency")
    check_known("color", [color], figures)
    label, unit, logarithmic = _SCALES[color]
    values, ax = figures[color] / unit, axes_or_new(ax)
    if np.isinf(values).any() or np.isnan(values).all():
        advice = "Use more drops" if color == "coverage_stderr" else "Give the design a finite snr"
        raise InputError(f"{color} must be finite for a map. {advice}")
    if color == "spectral_efficiency" and "downlink_spectral_efficiency" in figures:
        label = "Uplink spectral efficiency\n(bit/symbol/user)"

    outline = PathPatch(_outline(sites), fill=False, linewidth=0.8)
    ax.add_patch(outline)
    scale = LogNorm() if logarithmic and np.nanmax(values) > 10 * np.nanmin(values) > 0 else None
    # Marks and edges shrink with their cell, or they would hide the colours of a city's centre.
    sizes = np.minimum(3, 40 * np.sqrt(sites.cell_areas_km2 / sites.area_km2))
    cells = PolyCollection(
        _cells(sites), array=values, norm=scale, edgecolors="white", linewidths=sizes / 10
    )
    cells.set_cmap(cells.get_cmap().with_extremes(bad="0.85"))
    if color == "coverage":
        cells.set_clim(0, 100)
    ax.add_collection(cells)
    cells.set_clip_path(outline)
    draw_sectors(ax, sites, result._sectors if isinstance(result, Simulation) else None)
    (x, y), inner = sites.positions_km.T, sites.counted
    dots, crosses = sizes[inner], 1.5 * sizes[~inner]
    ax.scatter(x[inner], y[inner], dots**2, "black", edgecolors="white", linewidths=dots / 10)
    ax.scatter(x[~inner], y[~inner], crosses**2, "#d55e00", marker="x", linewidths=crosses / 4)
    bar = ax.figure.colorbar(cells, ax=ax, label=label)
    if scale and np.nanmax(values) < 1000 * np.nanmin(values):
        bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        bar.ax.yaxis.set_major_formatter("{x:g}")
        bar.ax.yaxis.set_minor_formatter("")
    ax.autoscale_view()
    ax.set(aspect=1, xlabel="East (km)", ylabel="North (km)")
    return ax


def site_maps(result: Sites | Simulation, colors: Sequence[str | None]) -> Axes:
    """A new figure with a panel for each colour. Returns the last."""
    axes = panels(len(colors), "compressed")  # colour bars are then as tall as their maps
    for color, ax in zip(colors, axes, strict=True):
        site_map(result, color, ax=ax)
    if isinstance(result, Simulation) and (result._sectors > 1 or result.coverage):
        ax.figure.supxlabel(_SERVED_USERS, fontsize="small")
    return ax
