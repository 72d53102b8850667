"""`densecell live`: the commands on an operator's own network."""

import typer

group = typer.Typer(
    help="Work on an operator's own cells, counters and meters.", no_args_is_help=True
)
