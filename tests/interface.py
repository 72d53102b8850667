"""The public interface as lines of text. Running this file adds new lines to the promised ones."""

import contextlib
import dataclasses
import functools
import inspect
import io
import json
import pickle
import re
import tempfile
from pathlib import Path

import typer

import densecell as dc
from densecell import _cli
from densecell._support.tabular import Tabular
from densecell._sweep import names, study, table
from helpers import EXAMPLE_SITES, ROOT

PROMISED = ROOT / "tests" / "data" / "interface.txt"


def python_objects():
    """Each public function and class, and each public member of a class, by its full name."""
    for module in (dc, dc.link, dc.live, dc.plot, dc.reference, dc.theory):
        for name in dir(dc) if module is dc else module.__all__:
            value = getattr(module, name)
            if callable(value):
                yield f"{module.__name__}.{name}", value
            if inspect.isclass(value):
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                tabular = vars(Tabular) if issubclass(value, Tabular) else ()
                for member in sorted({*vars(value), *tabular, *(field.name for field in fields)}):
                    if not member.startswith("_"):
                        yield f"{module.__name__}.{name}.{member}", getattr(value, member, None)


def _python():
    for name, value in python_objects():
        yield name
        if callable(value) and not (inspect.isclass(value) and issubclass(value, Exception)):
            function = value.__init__ if inspect.isclass(value) else value
            for position, each in enumerate(inspect.signature(function).parameters.values()):
                place = "*" if each.kind == each.KEYWORD_ONLY else position
                default = "" if each.default is each.empty else f"={each.default!r}"
                if each.name != "self" and not each.name.startswith("_"):
                    yield f"{name}({place}: {each.name}{default})"


def _flags():
    commands = typer.main.get_command(_cli.app).commands
    inner = {f"live {name}": each for name, each in commands["live"].commands.items()}
    for name, command in (commands | inner).items():
        for parameter in command.params:
            yield from (
                f"command {name} {flag}" for flag in parameter.opts + parameter.secondary_opts
            )


def _sweeps():
    for job in names.JOBS:
        yield from (f"study {job} {name}" for name in names.known(job))
        widest = study.Study(job, {"sectors": 3, "downlink_bps": 1.0}, {})
        yield from (f"column {job} {name}" for name in table.result_names(widest))


def _keys(value, path):
    if isinstance(value, list) and value:
        yield from _keys(value[0], path)
    for key, inner in value.items() if isinstance(value, dict) else ():
        yield f"{path} {key}"
        if key != "axes":  # whose keys are the study's own
            yield from _keys(inner, f"{path} {key}")


def _json():
    design = "--antennas", 9, "--users", 1, "--pilot-reuse", 1
    radio = "--rings", 1, "--bs-density", 9, "--max-dbm", 23, "--downlink-bps", 1e6
    few = "--sites", ROOT / "tests/data/four_sites.csv", "--active-users", 4, "--profile", 1
    for arguments in (
        ("plan", *few, "--uplink-bps", 1e5),
        ("optimize", "--simulate", "--drops", 1),
        ("optimize", "--pilots", "random", "--antennas", 9, "--users", 1),
        ("evaluate", *design),
        ("simulate", *design, "--drops", 1),
        ("simulate", *design, "--drops", 1, "--snr", 1, *radio),
        ("dimension", "--antennas", 64, "--users", 2, *radio),
        ("sites", EXAMPLE_SITES, "--where", "Operator=Alpha"),
        ("sweep", ROOT / "examples/study.toml", "--dry-run"),
        ("check",),
        ("info",),
    ):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            _cli.main([*map(str, arguments), "--json"])
        yield from _keys(json.loads(printed.getvalue()), f"json {arguments[0]}")


def _headers():
    for header in (ROOT / "cpp/include/densecell").glob("*.hpp"):
        code = re.sub(r"//.*|#.*|private:[^}]*|namespace detail \{[^}]*", "", header.read_text())
        for name in re.findall(
            r"(?:struct|class|using) (\w+)|(?<![:\w])(\w+)(?= =|\{\}?[;\"]|\()", code
        ):
            word = "".join(name)
            if word not in ("std", "bool") and (header.name, word) != ("layout.hpp", "plan"):
                yield f"header {header.name} {word}"  # `Sites::plan` is private
            if header.name == "types.hpp" and word in ("Estimate", "mean", "standard_error"):
                yield f"header simulation.hpp {word}"  # promised there, and included by it
        for kind, values in re.findall(r"enum class (\w+) \{([^}]*)", code):
            yield from (f"header {header.name} {kind}::{v}" for v in re.findall(r"\w+", values))


def _c_header():
    """Whole declarations, since programs that load the library rely on types, order and values."""
    text = (ROOT / "cpp/include/densecell/densecell.h").read_text()
    code = " ".join(re.sub(r"(?s:/\*.*?\*/)|#.*|extern .*", "", text).split())
    yield from (f"c {each}" for each in re.findall(r"DENSECELL_\w+ = \d+", code))
    yield from (f"c {each}" for each in re.findall(r"typedef struct [\w ]+(?:\{.*?\} \w+)?", code))
    yield from (f"c {each}" for each in re.findall(r"\w[\w* ]+\(.*?\)", code))


def _tables():
    """The columns of `to_pandas` and of `write_sites`, on results that need no search."""
    stored = pickle.loads((ROOT / "tests/data/objects_0.2.0.pickle").read_bytes())
    run = stored["run"]
    results = [dc.optimize(dc.Scenario(), 3), run, run.per_site, run.per_user, stored["plan"]]
    for result in results:
        yield from (f"table {type(result).__name__} {name}" for name in result.to_pandas())
    for result in (run, stored["plan"]):
        with tempfile.TemporaryDirectory() as folder:
            dc.write_sites(file := Path(folder, "out.csv"), result)
            headings = file.read_text("utf-8-sig").splitlines()[0].split(",")
        yield from (f"file {type(result).__name__} {name}" for name in headings)


@functools.cache
def current():
    return {*_python(), *_flags(), *_json(), *_sweeps(), *_tables(), *_headers(), *_c_header()}


def promised():
    return set(PROMISED.read_text("utf-8").splitlines())


if __name__ == "__main__":
    PROMISED.write_text("".join(f"{line}\n" for line in sorted(promised() | current())), "utf-8")
