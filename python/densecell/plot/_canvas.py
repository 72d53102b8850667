"""What the pictures share: axes, line styles and files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from densecell._formats.writing import replacing
from densecell._support import convert

FORMATS = ("png", "pdf", "svg")
SUFFIXES = tuple(f".{kind}" for kind in FORMATS)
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

_WIDTH, _HEIGHT = 6.4, 4.4  # of one panel, in inches
_COLOURS = ("black", "#0072b2", "#d55e00", "#009e73", "#cc79a7")
_DASHES = ("-", "--", "-.", ":")


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return convert.instance("ax", ax, Axes)
    from matplotlib import pyplot

    return pyplot.figure(figsize=(_WIDTH, _HEIGHT), layout="constrained").add_subplot()


def panels(count: int, layout: Literal["constrained", "compressed"] = "constrained") -> list[Axes]:
    """Side by side in a new figure, which needs no window or backend."""
    figure = Figure(figsize=(count * _WIDTH, _HEIGHT), layout=layout)
    return list(figure.subplots(1, count, squeeze=False)[0])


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


def save(ax: Axes, paths: Iterable[Path]) -> None:
    """Write the whole figure that `ax` is in, once for each format."""
    figure = ax.figure.figure
    # On a map with thousands of sectors, each still needs a few pixels.
    shapes = sum(len(each.get_paths()) for each in ax.collections)
    dpi = 600 if shapes > 3000 else 200
    for path in paths:
        with replacing(path) as draft:
            figure.savefig(draft, format=path.suffix[1:].lower(), dpi=dpi)
