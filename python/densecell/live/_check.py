"""What was understood of a network, in words and as pictures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from densecell._support.errors import listing
from densecell.live._network import Network
from densecell.live._series import Series
from densecell.live._watts import HardwareFit
from densecell.plot._canvas import finish, line, panels

_OFF_SHARE = 0.8  # of an hour's intervals, over all days, for a cell to count as off in that hour
_LEAST_DAYS = 2
_MOST_LISTED = 8  # carriers, and patterns of hours
_ARROW = 0.025  # of the map's width, for the lowest carrier


def _off_hours(counters: Series) -> dict[str, list[str]]:
    """The cells that have no load, or mostly sleep, at the same hours each day, by those hours."""
    times, values = counters["times"], counters["values"]
    off = np.isnan(values["load"])
    exported = ~off.all(axis=1)  # a gap in all cells is the export's
    if "asleep" in values:
        off |= values["asleep"] > 0.5
    usually = np.zeros((24, off.shape[1]), bool)
    for hour in range(24):
        chosen = exported & (times.hour == hour)
        if times[chosen].normalize().nunique() >= _LEAST_DAYS:
            usually[hour] = off[chosen].mean(axis=0) >= _OFF_SHARE
    found: dict[str, list[str]] = {}
    for at in np.flatnonzero(usually.any(axis=0) & ~off.all(axis=0)):
        hours = usually[:, at]
        starts, ends = (np.flatnonzero(each & ~np.roll(each, 1)) for each in (hours, ~hours))
        spans = zip(starts, np.roll(ends, -int(hours[-1])), strict=True)
        text = ", ".join(f"{start:02}:00 to {end:02}:00" for start, end in spans)
        found.setdefault(text or "Nearly always", []).append(counters["ids"][int(at)])
    return found


def _carriers(network: Network) -> dict[str, pd.DataFrame]:
    """The cells that count on each of the commonest carriers, and on all others."""
    cells = network.cells[network.cells["role"] != "ignore"].sort_values("frequency_mhz")
    names = cells["frequency_mhz"].map("{:g} MHz".format).replace("nan MHz", "Unknown carrier")
    names = names.where(names.isin(names.value_counts().index[:_MOST_LISTED]), "Other carriers")
    return {str(name): group for name, group in cells.groupby(names, sort=False)}


def _named(ids: list[str]) -> str:
    return f"{len(ids):,}: {listing(ids, 4)}"


def _series_rows(series: Series) -> Iterator[tuple[str, str]]:
    times, interval = series["times"], series["interval"]
    yield "Period", f"{times[0]:%a %Y-%m-%d %H:%M} to {times[-1] + interval:%a %Y-%m-%d %H:%M}"
    yield "Clock", str(times.tz or "as written, with no timezone")
    yield "Interval", f"{interval.seconds // 60} minutes"
    for name, grid in series["values"].items():
        given = grid[~np.isnan(grid)]
        text = f"{1 - given.size / grid.size:.1%} missing"
        if given.size:
            text = f"mean {given.mean(dtype=float):.3g}, at most {given.max():.3g}; {text}"
        yield name, text


def summary(network: Network) -> dict[str, list[tuple[str, str]]]:
    """Labelled lines, under their sections' titles."""
    cells, known = network.cells, network.cells.count()
    rows = [("Cells", f"{len(cells):,}, on {cells['site'].nunique():,} named sites")]
    for name, group in _carriers(network).items():
        roles = group["role"].value_counts(dropna=False).items()
        counts = (f"{n:,} {role if isinstance(role, str) else 'with no role'}" for role, n in roles)
        rows.append((name, ", ".join(counts)))
    rows.append(("Ignored", f"{(cells['role'] == 'ignore').sum():,}"))
    gaps = (f"{name} ({len(cells) - n:,})" for name, n in known.items() if 0 < n < len(cells))
    rows.append(("Missing for some", ", ".join(gaps) or "nothing"))
    rows.append(("Missing for all", ", ".join(known.index[known == 0]) or "nothing"))
    sections = {"Cells": rows}
    for title, series in (("Counters", network._counters), ("Meters", network._meters)):
        if series is not None:
            sections[title] = list(_series_rows(series))
    if (relations := network.relations) is not None:
        text = f"{len(relations):,}, from {relations['cell'].nunique():,} cells"
        sections["Relations"] = [(f"With {relations.columns[-1]}", text)]
    sections["Unmatched"] = [(kind, _named(ids)) for kind, ids in network._unmatched.items()]
    if network._counters is not None:
        off = sorted(_off_hours(network._counters).items(), key=lambda item: -len(item[1]))
        if rest := [cell for _, ids in off[_MOST_LISTED:] for cell in ids]:
            off[_MOST_LISTED:] = [("At other hours", rest)]
        sections["Cells already off each day"] = [(hours, _named(ids)) for hours, ids in off]
    return {title: rows for title, rows in sections.items() if rows}


def draw(network: Network) -> Axes:
    """A map with a line along each cell's bearing, and the mean load by the time of day."""
    place, day = panels(2)
    carriers, counters = _carriers(network), network._counters
    width = max(network.cells[axis].max() - network.cells[axis].min() for axis in ("x_km", "y_km"))
    for number, (name, cells) in enumerate(carriers.items()):
        colour, x, y = f"C{number}", cells["x_km"].to_numpy(), cells["y_km"].to_numpy()
        # Higher carriers are shorter and lie on top, so that a sector shows all of its own.
        length, turn = (
            _ARROW * width * (1 - number / len(carriers)),
            np.radians(cells["azimuth_deg"]),
        )
        east = np.column_stack([x, x + length * np.sin(turn), x * np.nan])  # NaN ends each line
        north = np.column_stack([y, y + length * np.cos(turn), y * np.nan])
        place.plot(east.ravel(), north.ravel(), color=colour, label=name, linewidth=1)
        place.plot(x, y, ".", color=colour, markersize=2)
        if counters is not None:
            load = pd.DataFrame(counters["values"]["load"][:, cells.index]).mean(axis=1)
            mean = load.groupby(counters["times"].hour + counters["times"].minute / 60).mean()
            day.plot(mean, label=name, color=colour, linestyle=line(number)["linestyle"])
    place.set_aspect("equal", "datalim")
    place.set_title("Cells by carrier" if width >= 0 else "No positions were given")
    day.set(xlim=(0, 24), xticks=range(0, 25, 3), ylim=(0, None))
    day.set_title("The day's load" if counters else "No counters were given")
    finish(place, "East (km)", "North (km)")
    return finish(day, "Hour on the local clock", "Mean load of the cells that have one")


def draw_fit(fit: HardwareFit) -> Axes:
    (ax,), (metered, fitted) = panels(1), fit._sample_w
    ax.plot(metered, fitted, ".", markersize=2, alpha=0.4, rasterized=True, label="A reading")
    span = 0, 1.05 * fitted.max()  # wild readings would squeeze the rest
    ax.plot(span, span, color="black", linewidth=0.6, label="Equal")
    ax.set(xlim=span, ylim=span)
    return finish(ax, "Metered power (W)", "Fitted power (W)")
