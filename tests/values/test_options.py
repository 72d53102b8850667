"""An option is declared once. Signatures, the C++ headers, flags and studies agree with it."""

import inspect
import re

import pytest
import typer

import densecell as dc
from densecell._cli import app
from densecell._options import groups
from densecell._sweep import names
from helpers import ROOT

JOBS = pytest.mark.parametrize(
    ("job", "group", "header", "struct"),
    [
        ("plan", groups.PLANNING, "plan", "Planning"),
        ("simulate", groups.MONTE_CARLO, "simulation", "MonteCarlo"),
        ("optimize", groups.SEARCH, "search", "Search"),
    ],
    ids=["plan", "simulate", "optimize"],
)


@JOBS
def test_an_option_is_an_argument_a_flag_and_a_study_key(job, group, header, struct):
    arguments = inspect.signature(getattr(dc, job)).parameters
    flags = {each.name: each for each in typer.main.get_command(app).commands[job].params}
    for name, field in group.items():
        assert arguments[name].default == (None if field.default == () else field.default)
        assert field.text in flags[name].help
        assert name in names.known(job)


@JOBS
def test_the_core_has_the_same_default_and_lists_the_member(job, group, header, struct):
    code = (ROOT / f"cpp/include/densecell/{header}.hpp").read_text()
    body = code.partition(f"struct {struct} {{")[2].partition("\n};")[0]
    lists = (ROOT / "cpp/src/model/fields.hpp").read_text()
    for name, field in group.items():
        written = re.search(rf" {name}(?: = |\{{)(?:\w+::)?([^;}}]*)", body)[1]
        values = field.default if isinstance(field.default, tuple) else [field.default]
        texts = (f"{v:g}" if isinstance(v, float) else str(v).lower() for v in values)
        assert written == ", ".join(texts) or (field.default is None and not written), name
        assert f'visit("{name}", &{struct}::{name});' in lists


@pytest.mark.parametrize(
    ("reader", "group", "prefix"),
    [("read_sites", groups.READING, ""), ("read_demand", groups.DEMAND_READING, "demand_")],
)
def test_every_option_of_a_reader_is_in_its_group(reader, group, prefix):
    arguments = inspect.signature(getattr(dc, reader)).parameters
    defaults = {f"{prefix}{name}": each.default for name, each in arguments.items()}
    defaults = {name: v for name, v in defaults.items() if v is not inspect.Parameter.empty}
    assert defaults.keys() == group.keys()
    for name, default in defaults.items():
        assert default is None or group[name].default == default
