"""The sectors of fixed sites, as marks on a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from densecell._support.types import FloatArray
from densecell._values.layouts import Sites

_ASSUMED = "#ff5fa2"  # stands out at both ends of the colour scale
_WEDGE_DEG = np.linspace(-14, 14, 5)  # narrower than a beam, to keep near sectors apart
_RING_DEG = np.linspace(0, 360, 25)


def _around(centre: FloatArray, radius: float, bearings_deg: FloatArray) -> FloatArray:
    angles = np.radians(bearings_deg)
    points: FloatArray = centre + radius * np.column_stack([np.sin(angles), np.cos(angles)])
    return points


def draw_sectors(ax: Axes, sites: Sites, assumed: int | None) -> None:
    """Wedges for a site's own bearings. Others get `assumed` spokes or, if that is None, a ring."""
    if sites.azimuths_deg is None and assumed in (None, 1):
        return
    # Marks grow with their cell, so that they seldom overlap and leave its colour in view.
    width = np.ptp(np.vstack(sites.region_km), axis=0).max()
    radii = np.minimum(0.36 * np.sqrt(sites.cell_areas_km2), 0.045 * width)
    wedges, lines, edges, strokes = [], [], [], []
    bearings = sites.azimuths_deg or [()] * len(sites)
    for centre, radius, own in zip(sites.positions_km, radii, bearings, strict=True):
        share = min(1.0, 40 * radius / width)
        if own:
            wedges += [np.vstack([centre, _around(centre, radius, b + _WEDGE_DEG)]) for b in own]
            edges += [0.5 * share] * len(own)
        elif assumed is None:
            lines.append(_around(centre, radius / 2, _RING_DEG))
            strokes.append(share**0.5)
        else:
            tips = _around(centre, 0.8 * radius, np.arange(assumed) * 360 / assumed)
            lines += [np.array([centre, tip]) for tip in tips]
            strokes += [1.2 * share**0.75] * assumed
    keys: list[Patch | Line2D] = []
    if wedges:
        style: dict[str, Any] = {"facecolor": "white", "edgecolor": "black", "label": "Own bearing"}
        ax.add_collection(PolyCollection(wedges, linewidths=edges, **style))
        keys.append(Patch(linewidth=0.5, **style))
    if lines:
        label = "No bearings" if assumed is None else "Assumed bearing"
        ax.add_collection(LineCollection(lines, linewidths=strokes, colors=_ASSUMED, label=label))
        mark = "o" if assumed is None else "2"
        keys.append(
            Line2D([], [], color=_ASSUMED, marker=mark, fillstyle="none", linestyle="", label=label)
        )
    ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
