"""The commands that fill a folder: figures and sweep."""

from pathlib import Path
from typing import Annotated, Any

import typer

import densecell as dc
from densecell._cli import flags, output, reports
from densecell._cli.flags import Json, Threads, with_flags
from densecell._options import groups
from densecell._support import convert
from densecell._support.fields import Field

_SWEEP = {
    "out": Field(Path, "The folder for the results. A rerun does only what it lacks."),
    "workers": Field(int, "Start a local Dask cluster with this many."),
    "scheduler": Field(str, "The address of your own Dask scheduler."),
    "shard": Field(str, "I/N: do the I-th of N shares, with I from 0."),
    "csv": Field(Path, "Also export the folder's results to this file."),
    "threads": Field(int, "For each task."),
}


@with_flags({"Scenario": groups.SCENARIO})
def figures(
    out: Annotated[Path, typer.Option(help="The folder to write to.")],
    formats: Annotated[str, typer.Option(help="Any of png, pdf and svg, with commas.")] = "png",
    drops: Annotated[int, typer.Option(help="Of figure 2's simulation.")] = 100,
    seed: Annotated[int, typer.Option(help="Of figures 1 and 2.")] = 0,
    threads: Threads = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Write the paper's seven figures, each with a CSV of its data."""
    scenario, kinds = flags.scenario_from(options), formats.split(",")
    from densecell.plot._paper import figure_files

    figure_files(out, kinds, inputs=filter(None, [options["scenario"]]))
    with output.progress_bar("Simulating") as progress:
        files = dc.plot.figures(
            scenario,
            out,
            formats=kinds,
            drops=drops,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    if json:
        output.print_json({"files": list(map(str, files))})
    else:
        print(*files, sep="\n")


def _shard(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    try:
        index, count = map(int, text.split("/"))
    except ValueError:
        raise convert.refuse("shard", "I/N, with I from 0, such as 0/4", text) from None
    return index, count


@with_flags({"Sweep": _SWEEP})
def sweep(
    study: Annotated[Path, typer.Argument(help="A TOML file with job, [fixed] and [vary].")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Validate the study and print its size.")
    ] = False,
    json: Json = False,
    **options: Any,
) -> None:
    """Run every point of a study, never losing finished work."""
    options["shard"] = _shard(options["shard"])
    with output.progress_bar("Sweeping") as progress:
        report = dc.sweep(study, dry_run=dry_run, progress=progress, **options)
    if json:
        output.print_json(reports.plain(report))
        return
    failures = f"{report.infeasible:,} infeasible, {report.errors:,} with errors"
    rows = {
        "Points": f"{report.rows:,}, in {report.parts:,} parts",
        "Axes": " × ".join(f"{name} ({size:,})" for name, size in report.axes.items()) or "none",
        "Done before": f"{report.reused:,}",
        "Done now": f"{report.computed:,} ({failures})",
        "Missing": f"{report.missing:,}",
    }
    output.print_tables({str(study): rows.items()})
