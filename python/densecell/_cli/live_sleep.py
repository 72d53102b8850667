"""`densecell live tune` and `backtest`: sleep rules, and what they save."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from densecell._cli import output
from densecell._formats.paths import check_apart
from densecell._formats.writing import output_path

File = Annotated[Path, typer.Argument(help="The network file, whose limits are used.")]
Out = Annotated[Path | None, typer.Option(help="Write the list of rules to a .csv file.")]
Report = Annotated[Path | None, typer.Option(help="Write a report to an .html file.")]
Price = Annotated[float | None, typer.Option(help="Of electricity, in any currency.")]
Carbon = Annotated[float | None, typer.Option(help="Of the electricity used.")]
Threads = Annotated[int | None, typer.Option(help="By default, all cores.")]

_LIMITS = ("max_load", "max_overload", "watch_share")
_SUFFIXES = {"out": (".csv",), "report": (".html", ".htm")}
_WATTS = {
    "given": "watts from the table of cells",
    "metered": "the cells' own meters",
    "type": "the meters of their type of radio",
    "assumed": "assumed watts",
}
_YEARLY = {"price_per_kwh": "Money", "co2_kg_per_kwh": "CO2, in kg"}


def _summary(found: Any, rates: dict[str, float | None]) -> dict[str, output.Rows]:
    cells, yearly_kwh = found.cells, found.kwh_saved * 365 / found.days
    share = found.kwh_saved / (found.kwh_before or 1)
    removable = cells["kwh_saved"][cells["removable"]]
    by_source = cells[cells["hours_asleep"] > 0].groupby("source")["kwh_saved"].sum()
    period = f"{found.days:.3g} days from {found.steps['time'][0]:%Y-%m-%d %H:%M}"
    return {
        f"On the {period}{', which were held out' * found._tuned}": [
            ("Saved", f"{found.kwh_saved:,.1f} of {found.kwh_before:,.1f} kWh ({share:.1%})"),
            *((f"  on {_WATTS[name]}", f"{kwh:,.1f} kWh") for name, kwh in by_source.items()),
            ("  by cells asleep over 90%", f"{removable.sum():,.1f} kWh, by {len(removable):,}"),
            ("Overload", f"{found.overload:.3%} of the traffic"),
            ("  if the shares are wrong", f"{found.overload_if_shares_wrong:.3%}"),
            ("Wakes", f"{found.wakes_per_day:.2f} a day for each cell that may sleep"),
            ("Rules", f"{found.rules['start'].count():,}; {cells['may_sleep'].sum():,} may sleep"),
            ("Limits", "; ".join(found.broken_limits) or "kept"),
        ],
        "Saved in a year, scaled from those days": [
            ("Energy, in kWh", f"{yearly_kwh:,.0f}"),
            *((_YEARLY[k], f"{yearly_kwh * v:,.0f}") for k, v in rates.items() if v is not None),
        ],
    }


def _run(
    job: Callable[..., Any],
    inputs: list[Path],
    outputs: dict[str, Path | None],
    rates: dict[str, float | None],
) -> None:
    """`job` takes the network, its limits and a progress function. The first input is its file."""
    from densecell import live
    from densecell.live._report import checked_rates

    paths = {k: output_path(k, path, *_SUFFIXES[k]) for k, path in outputs.items() if path}
    checked_rates(**rates)
    network = live.Network.load(inputs[0])
    check_apart(paths, (*inputs, *network._files))
    limits = {name: network._limits[name] for name in _LIMITS if name in network._limits}
    with output.progress_bar("Running the rules") as progress:
        found = job(network, **limits, progress=progress)

    def write() -> None:
        if "out" in paths:
            found.save_rules(paths["out"])
        if "report" in paths:
            live.report(found, paths["report"], **rates)

    with output.after_writing(write):
        output.print_tables(_summary(found, rates))
    if found.broken_limits:
        raise typer.Exit(1)


def tune(
    file: File,
    out: Out = None,
    report: Report = None,
    price_per_kwh: Price = None,
    co2_kg_per_kwh: Carbon = None,
    threads: Threads = None,
) -> None:
    """Choose each cell's sleep rule. Exits with 1 if a limit is broken on the days held out."""
    from densecell import live  # here, since it needs an extra

    def job(network: live.Network, **options: Any) -> live.Backtest:
        return live.tune(network, network._limits.get("window"), threads=threads, **options)

    rates = {"price_per_kwh": price_per_kwh, "co2_kg_per_kwh": co2_kg_per_kwh}
    _run(job, [file], {"out": out, "report": report}, rates)


def backtest(
    file: File,
    rules: Annotated[Path, typer.Argument(help="The list from tune, or any table of rules.")],
    growth: Annotated[float, typer.Option(help="Of the traffic: 0.1 is a tenth more.")] = 0.0,
    out: Out = None,
    report: Report = None,
    price_per_kwh: Price = None,
    co2_kg_per_kwh: Carbon = None,
    threads: Threads = None,
) -> None:
    """Run sleep rules over all the counters. Exits with 1 if a limit is broken."""
    from densecell import live

    def job(network: live.Network, **options: Any) -> live.Backtest:
        return live.backtest(network, rules, traffic_growth=growth, threads=threads, **options)

    rates = {"price_per_kwh": price_per_kwh, "co2_kg_per_kwh": co2_kg_per_kwh}
    _run(job, [file, rules], {"out": out, "report": report}, rates)
