"""What the pictures share: axes, line styles and files."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from densecell._formats.writing import replacing
from densecell._support import convert

FORMATS = ("png", "pdf", "svg")
EFFICIENCY = "Energy efficiency (Mbit/J)"
STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 13,
    "markerfacecolor": "white",
    "markeredgecolor": "black",
    "linestyle": "",
    "clip_on": False,
    "zorder": 5,
}

_SIZE: dict[str, Any] = {"figsize": (6.4, 4.4), "layout": "constrained"}
_COLOURS = ("black", "#0072b2", "#d55e00", "#009e73", "#cc79a7")
_DASHES = ("-", "--", "-.", ":")


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return convert.instance("ax", ax, Axes)
    from matplotlib import pyplot

    return pyplot.figure(**_SIZE).add_subplot()


def line(number: int) -> dict[str, Any]:
    """A style that differs from its neighbours in dashes as well as in colour."""
    return {"color": _COLOURS[number % len(_COLOURS)], "linestyle": _DASHES[number % len(_DASHES)]}


def curves_on(ax: Axes) -> int:
    """How many are there already, so that a later call goes on with the next style."""
    return sum(each.get_linestyle() != "None" for each in ax.lines)


def legend_text(label: object) -> str:
    """Matplotlib would hide a label that begins with an underscore."""
    text = str(label)
    return f"\u200b{text}" if text.startswith("_") else text


def finish(ax: Axes, x: str, y: str) -> Axes:
    """Labels in the legend may be users' text, so none is read as mathematics."""
    ax.set(xlabel=x, ylabel=y)
    ax.grid(linewidth=0.4, alpha=0.5)
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(framealpha=0.95).get_texts():
            text.set_parse_math(False)
            text.set_usetex(False)
    return ax


def save(draw: Callable[..., object], paths: Iterable[Path]) -> None:
    """Draw once, with no window or backend, and write each format."""
    figure = Figure(**_SIZE)
    draw(ax=figure.add_subplot())
    # On a map with thousands of sectors, each still needs a few pixels.
    shapes = sum(len(each.get_paths()) for each in figure.axes[0].collections)
    dpi = 600 if shapes > 3000 else 200
    for path in paths:
        with replacing(path) as draft:
            figure.savefig(draft, format=path.suffix[1:].lower(), dpi=dpi)
