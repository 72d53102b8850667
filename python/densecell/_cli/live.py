"""`densecell live`: the commands on an operator's own network.

They import `densecell.live` only when they run, since it needs an extra.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import densecell as dc
from densecell._cli import files, output
from densecell._cli.flags import Threads, with_flags
from densecell._formats.export import write_csv
from densecell._formats.paths import as_path, check_apart
from densecell._formats.writing import output_path, replacing
from densecell._options.flat_names import among
from densecell._support.errors import InputError, extra
from densecell._support.fields import Field

File = Annotated[Path, typer.Argument(help="The network file, with the exports and the limits.")]

_RESULTS = {
    "out": Field(Path, "Write the list of rules to a .csv file."),
    "report": Field(Path, "Write a report to an .html file."),
    "price_per_kwh": Field(float, "Of electricity, in any currency."),
    "co2_kg_per_kwh": Field(float, "Of the electricity used."),
}
_RATES = {"price_per_kwh": "Money", "co2_kg_per_kwh": "CO2, in kg"}
_LIMITS = ("max_load", "max_overload", "watch_share")


def _exports(what: str) -> Any:
    return typer.Option(metavar="FILE", help=f"{what}. Repeat it for several files.")


def init(
    cells: Annotated[list[Path], _exports("The table of cells")],
    counters: Annotated[list[Path] | None, _exports("Each cell's load over time")] = None,
    meters: Annotated[list[Path] | None, _exports("Power or energy over time")] = None,
    relations: Annotated[list[Path] | None, _exports("Shares or handovers between cells")] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new file.")] = Path("network.toml"),
) -> None:
    """Guess how to read your exports, and write that into a network file for you to correct."""
    with extra("live"):
        from densecell.live._init import DOUBT, network_file

    given = {"cells": cells, "counters": counters, "meters": meters, "relations": relations}
    exports = {name: [as_path(name, f) for f in paths] for name, paths in given.items() if paths}
    if (out := output_path("out", out, ".toml")).exists():
        raise InputError(f"{out} exists, and may hold your corrections. Remove it, or give out")
    text = network_file(exports, out.parent)
    with replacing(out) as draft:
        draft.write_text(text, "utf-8")
    print(f"Wrote {out}. Settle its {text.count(DOUBT)} lines marked CHECK, and then run:")
    print(f"  densecell live check {out}")


def _load(
    file: Path, options: Mapping[str, Any], *inputs: Path
) -> tuple["dc.live.Network", dict[str, Path]]:
    """The network, and the paths to write, which are checked before the work that fills them."""
    from densecell.live._report import checked_rates

    checked_rates(**among(options, _RATES))
    paths = files.paths_from(options, tables=[".csv"])
    network = dc.live.Network.load(file)
    check_apart(paths, (*inputs, *network._files))
    return network, paths


def check(
    file: File,
    map: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the carriers and the day's load: png, pdf or svg."),
    ] = None,
) -> None:
    """Read a network file's exports, and say what was understood."""
    from densecell.live._check import draw, summary
    from densecell.plot._canvas import save

    network, paths = _load(file, {"map": map})
    with output.after_writing(lambda: save(draw(network), paths.values()) if map else None):
        output.print_tables(summary(network))


def fit(
    file: File,
    out: Annotated[Path | None, typer.Option(help="Write the cells' watts to a .csv file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the fit: .png, .pdf or .svg.")] = None,
) -> None:
    """Fit every cell's idle, load and sleep watts to the meters."""
    from densecell.live._check import draw_fit
    from densecell.plot._canvas import save

    network, paths = _load(file, {"out": out, "plot": plot})
    found = dc.live.fit_hardware(network)

    def write() -> None:
        if out:
            write_csv(paths["out"], [{str(name): each for name, each in found.cells.items()}])
        if plot:
            save(draw_fit(found), [paths["plot"]])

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


def _summary(found: "dc.live.Backtest", rates: Mapping[str, float]) -> dict[str, output.Rows]:
    from densecell.live._result import DAYS_PER_YEAR, SOURCES_OF_WATTS

    cells, yearly_kwh = found.cells, found.kwh_saved * DAYS_PER_YEAR / found.days
    share = found.kwh_saved / (found.kwh_before or 1)
    removable = cells["kwh_saved"][cells["removable"]]
    by_source = cells[cells["hours_asleep"] > 0].groupby("source")["kwh_saved"].sum()
    period = f"{found.days:.3g} days from {found.steps['time'][0]:%Y-%m-%d %H:%M}"
    return {
        f"On the {period}{', which were held out' * found._tuned}": [
            ("Saved", f"{found.kwh_saved:,.1f} of {found.kwh_before:,.1f} kWh ({share:.1%})"),
            *((f"  on {SOURCES_OF_WATTS[str(k)]}", f"{v:,.1f} kWh") for k, v in by_source.items()),
            ("  by cells that could be removed", f"{removable.sum():,.1f} kWh"),
            ("Overload", f"{found.overload:.3%} of the traffic"),
            ("  if the shares are wrong", f"{found.overload_if_shares_wrong:.3%}"),
            ("Wakes", f"{found.wakes_per_day:.2f} a day for each cell that may sleep"),
            ("Cells that may sleep", f"{cells['may_sleep'].sum():,}"),
            ("Cells with a rule", f"{found.rules['start'].count():,}"),
            ("Limits", "; ".join(found.broken_limits) or "kept"),
        ],
        "Saved in a year, scaled from those days": [
            ("Energy, in kWh", f"{yearly_kwh:,.0f}"),
            *((_RATES[name], f"{yearly_kwh * rate:,.0f}") for name, rate in rates.items()),
        ],
    }


def _hand_over(found: "dc.live.Backtest", options: Mapping[str, Any]) -> None:
    rates = among(options, _RATES)

    def write() -> None:
        if options["out"]:
            found.save_rules(options["out"])
        if options["report"]:
            dc.live.report(found, options["report"], **rates)

    with output.after_writing(write):
        output.print_tables(_summary(found, rates))
    if found.broken_limits:
        raise typer.Exit(1)


@with_flags({"Results": _RESULTS})
def tune(file: File, threads: Threads = None, **options: Any) -> None:
    """Choose each cell's sleep rule. Exits with 1 if a limit is broken on the days held out."""
    network, _ = _load(file, options)
    limits = among(network._limits, (*_LIMITS, "window"))
    with output.progress_bar("Tuning the rules") as progress:
        found = dc.live.tune(network, **limits, threads=threads, progress=progress)
    _hand_over(found, options)


@with_flags({"Results": _RESULTS})
def backtest(
    file: File,
    rules: Annotated[Path, typer.Argument(help="The list from tune, or any table of rules.")],
    growth: Annotated[float, typer.Option(help="Of the traffic: 0.1 is a tenth more.")] = 0.0,
    threads: Threads = None,
    **options: Any,
) -> None:
    """Run sleep rules over all the counters. Exits with 1 if a limit is broken."""
    network, _ = _load(file, options, rules)
    keywords = among(network._limits, _LIMITS) | {"traffic_growth": growth}
    with output.progress_bar("Running the rules") as progress:
        found = dc.live.backtest(network, rules, **keywords, threads=threads, progress=progress)
    _hand_over(found, options)
