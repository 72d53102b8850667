"""Help in which no flag's name is cut off, however narrow the terminal."""

from typing import Any

from typer.core import TyperCommand

_NAME_WIDTH = 30  # the text of a longer flag starts on the next line


class PlainHelp(TyperCommand):
    """Lists the flags under their groups' names. Typer's own panels shorten the long ones."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if (line := parameter.get_help_record(ctx)) is not None:
                own = "Arguments" if parameter.param_type_name == "argument" else "Options"
                group = getattr(parameter, "rich_help_panel", None) or own
                groups.setdefault(group, []).append(line)
        for group, lines in groups.items():
            if lines:
                with formatter.section(group):
                    formatter.write_dl(lines, col_max=_NAME_WIDTH)
