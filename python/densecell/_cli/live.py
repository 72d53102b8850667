"""`densecell live`: the commands on an operator's own network."""

from pathlib import Path
from typing import Annotated, Any

import typer

from densecell._cli import output
from densecell._cli.help import PlainHelp
from densecell._formats.paths import as_path, check_apart
from densecell._formats.writing import output_path, replacing
from densecell._support.errors import InputError, extra

group = typer.Typer(
    help="Work on an operator's own cells, counters and meters.", no_args_is_help=True
)


def _exports(what: str) -> Any:
    return typer.Option(metavar="FILE", help=f"{what}. Repeat it for several files.")


@group.command(cls=PlainHelp)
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
    exports = {name: [as_path(name, f) for f in files] for name, files in given.items() if files}
    if (out := output_path("out", out, ".toml")).exists():
        raise InputError(f"{out} exists, and may hold your corrections. Remove it, or give out")
    text = network_file(exports, out.parent)
    with replacing(out) as draft:
        draft.write_text(text, "utf-8")
    print(f"Wrote {out}. Settle its {text.count(DOUBT)} lines marked CHECK, and then run:")
    print(f"  densecell live check {out}")


@group.command(cls=PlainHelp)
def check(
    file: Annotated[Path, typer.Argument(help="The network file.")],
    map: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the carriers and the day's load: png, pdf or svg."),
    ] = None,
) -> None:
    """Read a network file's exports, and say what was understood."""
    with extra("live"):
        from densecell.live import Network, _check

    picture = map and output_path("map", map, ".png", ".pdf", ".svg")
    network = Network.load(file)
    check_apart({"map": picture} if picture else {}, network._files)
    with output.after_writing(lambda: _check.draw(network, picture) if picture else None):
        output.print_tables(_check.summary(network))
