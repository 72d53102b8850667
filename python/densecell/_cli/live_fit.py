"""`densecell live fit`: every cell's watts, from the meters."""

from pathlib import Path
from typing import Annotated, Any

import typer

from densecell._cli import output
from densecell._formats.export import write_csv
from densecell._formats.paths import check_apart
from densecell._formats.writing import output_path


def fit(
    file: Annotated[Path, typer.Argument(help="The network's TOML file.")],
    out: Annotated[Path | None, typer.Option(help="Write the cells' watts to a .csv file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the fit: .png, .pdf or .svg.")] = None,
) -> None:
    """Fit every cell's idle, load and sleep watts to the meters."""
    from densecell import live  # here, since it needs an extra
    from densecell.plot._canvas import FORMATS, finish, save

    suffixes = {"out": [".csv"], "plot": [f".{kind}" for kind in FORMATS]}
    given = {"out": out, "plot": plot}
    paths = {name: output_path(name, path, *suffixes[name]) for name, path in given.items() if path}
    network = live.Network.load(file)
    check_apart(paths, (file, *network._files))
    found = live.fit_hardware(network)

    def draw(ax: Any) -> None:
        ax.plot(*found._sample_w, ".", markersize=2, alpha=0.4, rasterized=True, label="A reading")
        span = 0, 1.05 * found._sample_w[1].max()  # wild readings would squeeze the rest
        ax.plot(span, span, color="black", linewidth=0.6, label="Equal")
        ax.set(xlim=span, ylim=span)
        finish(ax, "Metered power (W)", "Fitted power (W)")

    def write() -> None:
        if out:
            write_csv(paths["out"], [{str(name): each for name, each in found.cells.items()}])
        if plot:
            save(draw, [paths["plot"]])

    errors = {"Last days": found.held_out_days_error, "Whole meters": found.held_out_meters_error}
    shifts = found.meters["shift_h"].map("{:+g} h".format)
    tables: dict[str, Any] = {
        "Cells, by the source of a sleep's saving": found.cells["source"].value_counts().items(),
        "Meters, by how far their clocks are ahead": shifts.value_counts().items(),
        "Mean error when held out": [
            (name, f"{error:.1%}" if error >= 0 else "too few") for name, error in errors.items()
        ],
    }
    with output.after_writing(write):
        output.print_tables(tables)
