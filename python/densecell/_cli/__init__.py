"""The `densecell` command. It turns flags into calls, and results into text."""

import io
import sys
import warnings
from collections.abc import Callable, Sequence

import typer

from densecell._cli import batch, jobs, live, machine, planning
from densecell._cli.help import PlainHelp
from densecell._cli.output import tell
from densecell._support.errors import InfeasibleError, InputError, MissingExtraError

app = typer.Typer(
    help="Design a cellular network for the most bits per joule, or plan what it can switch off.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
_PANELS: dict[str, list[Callable[..., None]]] = {
    "Design a network": [jobs.optimize, jobs.dimension, jobs.evaluate, jobs.simulate],
    "Run a built network": [planning.plan, planning.replay, jobs.sites],
    "Run studies": [batch.sweep, batch.figures],
    "This installation": [machine.check, machine.info],
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(cls=PlainHelp, rich_help_panel=_panel)(_command)
_live = typer.Typer(
    help="Find sleep rules from your own cells, counters and meters.", no_args_is_help=True
)
for _command in (live.init, live.check, live.fit, live.tune, live.backtest):
    _live.command(cls=PlainHelp)(_command)
app.add_typer(_live, name="live", rich_help_panel="Run a built network")
app.callback()(machine.version)


def _run(arguments: Sequence[str] | None) -> int:
    try:
        app(arguments, prog_name="densecell")
    except SystemExit as leaving:
        return int(leaving.code or 0)
    except InputError as error:
        tell(f"error: {error}")
        return 2
    except InfeasibleError as error:
        tell(f"infeasible: {error}")
    except OSError as error:
        tell(f"error: {error if error.filename else error.strerror or error}")
    except (MissingExtraError, RuntimeError) as error:
        tell(f"error: {error}")
    except MemoryError:
        tell("error: there is not enough memory for this job")
    return 1


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 2 for bad input, and 1 for an infeasible or failed job."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    told: set[str] = set()

    def show(message: Warning | str, *_where: object, **_named: object) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        return _run(arguments)
