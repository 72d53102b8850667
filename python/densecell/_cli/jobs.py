"""The commands about one network: optimize, dimension, evaluate, simulate and sites."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import densecell as dc
from densecell._cli import files, flags, output, reports
from densecell._cli.flags import Json, Threads, with_flags
from densecell._jobs.concerns import NOTABLE_SHARE
from densecell._jobs.measure import measured_for
from densecell._options import flat_names, groups
from densecell._support.errors import InputError, warn
from densecell._support.record import field_names
from densecell._values.job_options import MonteCarlo
from densecell._values.layouts import Layout
from densecell._values.simulation import cell_word

_PER_SITE = {"Results by site": flags.PER_SITE}
_SIMULATION = {"Simulation": groups.SIMULATION | groups.SEED, **_PER_SITE, **flags.NETWORK}


def _design(options: Mapping[str, Any]) -> dc.Design:
    for name in groups.REQUIRED_IN_DESIGN:
        if options[name] is None:
            raise InputError(f"a design needs --{name.replace('_', '-')}")
    given = {**options, "snr": flat_names.linear(options, "snr")}
    return dc.Design(**flat_names.among(given, field_names(dc.Design)))


def _simulate(
    scenario: dc.Scenario,
    design: dc.Design,
    layout: Layout | None,
    threads: int | None,
    options: Mapping[str, Any],
) -> dc.Simulation:
    with output.progress_bar("Simulating") as progress:
        return dc.simulate(
            scenario,
            design,
            dc.Poisson() if layout is None else layout,
            threads=threads,
            progress=progress,
            **flat_names.simulation_keywords(options),
        )


def _warn_that_control_is_ignored(run: dc.Simulation, control: dc.PowerControl) -> None:
    if run.share_at_cap >= NOTABLE_SHARE:
        warn(
            f"the design and its bound ignore the cap of {control.max_dbm:g} dBm, which holds back "
            f"{run.share_at_cap:.0%} of the users. Only the simulated figures include it",
            dc.PowerLimitWarning,
        )
    if control.compensation < 1:
        warn(
            "the design and its bound ignore compensation: their snr assumes that all the path "
            "loss is made up for. Simulate with an snr of your own",
            dc.PowerLimitWarning,
        )


def _print(
    title: str,
    result: dc.Result | None,
    run: dc.Simulation | None,
    json: bool,
    *,
    controlled: bool = False,
) -> None:
    main = result or run
    assert main is not None
    if json:
        document = reports.plain(main)
        if result and run:
            document["simulation"] = reports.plain(run)
        output.print_json(document)
        return
    sections = {title: reports.design_rows(main)}
    ignoring = ", ignoring power control" if controlled else ""
    if result:
        method = "a search on simulated drops" if result.simulated_sinr else "the closed-form bound"
        sections[f"By {method}{ignoring}"] = reports.result_rows(result)
    if result and run and run.downlink:
        ignoring += " and the downlink" if controlled else ", ignoring the downlink"
    sections[f"Power per {cell_word(main)}{ignoring}"] = reports.power_rows(main.power)
    if run:
        sections[f"Simulated (drops: {run.drops:,}; ± is one standard error)"] = (
            reports.simulation_rows(run)
        )
        if run.downlink:
            sections["Downlink"] = reports.downlink_rows(run.downlink)
        if ignoring:
            sections[f"Simulated power per {cell_word(run)}"] = reports.power_rows(run.power)
    output.print_tables(sections)


@with_flags({"Search": groups.TARGET | groups.LIMITS | groups.SEARCH, **_SIMULATION})
def optimize(
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Confirm the design by simulation.")
    ] = False,
    threads: Threads = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Find the design with the most bits per joule."""
    only_simulated = (name for name in groups.SIMULATION if name not in groups.SEARCH)
    unused = flat_names.among(options, ("out", "map", *only_simulated))
    if unused and not simulate:
        raise InputError(f"--{next(iter(unused)).replace('_', '-')} needs --simulate")
    # They would otherwise be checked only after the layout has been measured.
    control = MonteCarlo(**flat_names.simulation_keywords(options)).power_control
    files.check_per_site(options)
    scenario, layout = flags.scenario_from(options), flags.layout_from(options, simulated=False)
    draws = flat_names.searches_by_simulation(scenario, options) or layout is not None
    with output.progress_bar("Optimising") as progress, warnings.catch_warnings():
        if control:  # the simulation will tell what the handsets do
            warnings.simplefilter("ignore", dc.PowerLimitWarning)
        result = dc.optimize(
            scenario,
            flat_names.linear(options, "sinr"),
            bs_density=options["bs_density"],
            **flat_names.among(options, groups.LIMITS | groups.SEARCH),
            layout=layout,
            seed=options["seed"] if draws else None,
            threads=threads,
            progress=progress,
        )
    run = _simulate(scenario, result.design, layout, threads, options) if simulate else None
    if run and control:
        _warn_that_control_is_ignored(run, control)
    with output.after_writing(lambda: files.write_per_site(run, options) if run else None):
        _print("Best design", result, run, json, controlled=control is not None)


@with_flags(
    {
        "Service": groups.PROMISE,
        "Search": groups.DIMENSIONING | groups.SEED,
        **_PER_SITE,
        **flags.NETWORK,
    }
)
def dimension(threads: Threads = None, json: Json = False, **options: Any) -> None:
    """Find the design with the most bits per joule that gives real handsets a service."""
    keywords = flat_names.dimension_keywords(options)
    files.check_per_site(options)
    scenario, layout = flags.scenario_from(options), flags.layout_from(options, simulated=True)
    assert layout is not None
    with output.progress_bar("Dimensioning") as progress:
        best = dc.dimension(scenario, layout=layout, threads=threads, progress=progress, **keywords)
    with output.after_writing(lambda: files.write_per_site(best, options)):
        _print("Best design", None, best, json)


@with_flags({"Design": groups.DESIGN, "Simulation": groups.SEED, **flags.NETWORK})
def evaluate(threads: Threads = None, json: Json = False, **options: Any) -> None:
    """Give one design's figures by the closed-form bound."""
    design = _design(options)
    scenario, layout = flags.scenario_from(options), flags.layout_from(options, simulated=False)
    measured: Layout | dc.Measured | None = layout
    with output.progress_bar("Measuring the layout") as progress:
        running: dict[str, Any] = {"threads": threads, "progress": progress}
        if layout is not None and (seed := options["seed"]) is not None:
            measured = measured_for(scenario, layout, design.bs_density, seed=seed, **running)
        result = dc.evaluate(scenario, design, measured, **running)  # it measures with no seed
    _print("Design", result, None, json)


@with_flags({"Design": groups.DESIGN, **_SIMULATION})
def simulate(threads: Threads = None, json: Json = False, **options: Any) -> None:
    """Give one design's figures by Monte Carlo simulation."""
    design = _design(options)
    files.check_per_site(options)
    scenario, layout = flags.scenario_from(options), flags.layout_from(options, simulated=True)
    run = _simulate(scenario, design, layout, threads, options)
    with output.after_writing(lambda: files.write_per_site(run, options)):
        _print("Design", None, run, json)


@with_flags({**_PER_SITE, "Reading a site list": groups.READING})
def sites(
    file: Annotated[Path, typer.Argument(help="CSV, a workbook, a GIS file, Parquet or .mat.")],
    json: Json = False,
    **options: Any,
) -> None:
    """Read a site list, and say what was read, merged and skipped."""
    options["sites"] = file
    files.check_per_site(options)
    layout = flags.layout_from(options, simulated=False)
    assert isinstance(layout, dc.Sites)
    with output.after_writing(lambda: files.write_per_site(layout, options)):
        if json:
            output.print_json(reports.plain(layout))
        else:
            output.print_tables({str(file): reports.sites_rows(layout)})
