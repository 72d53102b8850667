"""A field is declared once, and reaches every way in. New fields are tested here by themselves."""

import dataclasses
import json
import pickle
from typing import Literal

import pytest

import densecell as dc
from densecell._support.fields import declare, declared_fields
from densecell._values.scenario import SCENARIO_FIELDS
from helpers import PAPER, ignore_data_warnings


@dataclasses.dataclass
class EveryKind:
    model: Literal["flat", "hilly"] = declare("flat", "A choice.")
    sectors: int = declare(1, "A count.")
    spread: bool = declare(False, "A switch.")
    tilt: float = declare(0.0, "A number.")
    height: float | None = declare(None, "A number or none.")


@pytest.mark.parametrize(
    ("name", "given", "held", "refused"),
    [
        ("model", "HILLY", "hilly", "steep"),
        ("sectors", 3.0, 3, 2.5),
        ("spread", True, True, 1),
        ("tilt", 6, 6.0, None),
        ("height", 25, 25.0, "tall"),
        ("height", None, None, True),
    ],
)
def test_each_kind_is_converted(name, given, held, refused):
    field = declared_fields(EveryKind)[name]
    assert repr(field.converted(name, given)) == repr(held)
    with pytest.raises(dc.InputError, match=f"{name} must be"):
        field.converted(name, refused)


NEEDS = {
    "carrier_ghz": {"propagation": "uma"},
    "indoor_share": {"propagation": "uma"},
    "high_loss_share": {"propagation": "uma", "indoor_share": 0.8},
    "downtilt_deg": {"sectors": 3},
    "elements_per_antenna": {"sectors": 3},
}


def another_value(name, field, needed):
    """A value other than the default, and the scenario that has it."""
    if field.choices:
        trials = [choice for choice in field.choices if choice != field.default]
    elif field.kind is bool:
        trials = [not field.default]
    elif field.kind is int:
        trials = [field.default + 1]
    else:
        trials = [1.1 * field.default] if field.default else [1e-9, 25.0]
    for value in trials:
        try:
            return value, dc.Scenario(**needed, **{name: value})
        except dc.InputError:
            continue
    return pytest.fail(f"{name} cannot change alone: add it to NEEDS")


each_single_valued_field = pytest.mark.parametrize(
    "name", [name for name in SCENARIO_FIELDS if name != "near_slopes"]
)


@ignore_data_warnings
@each_single_valued_field
def test_flags_files_and_studies_agree_with_python(name, cli, tmp_path):
    field = SCENARIO_FIELDS[name]
    needed = NEEDS.get(name, {})
    value, scenario = another_value(name, field, needed)
    # The infinite grid is slow to measure link by link.
    linked = needed or name in ("propagation", "shadowing_db", "sectors")
    grid = {"rings": 1} if linked else {}
    right = dc.optimize(scenario, 3, bs_density=10, layout=dc.Hexagonal(**grid)).energy_efficiency

    flag = name.replace("_", "-")
    given = (
        [f"--{flag}" if value else f"--no-{flag}"] if field.kind is bool else [f"--{flag}={value}"]
    )
    given += [f"--{key.replace('_', '-')}={other}" for key, other in (needed | grid).items()]
    printed = cli("optimize", "--sinr=3", "--bs-density=10", "--layout=hexagonal", "--json", *given)
    assert json.loads(printed.out)["energy_efficiency"] == right

    keys = needed | {name: value}
    (tmp_path / "a.toml").write_text("\n".join(f"{key} = {json.dumps(keys[key])}" for key in keys))
    assert dc.Scenario.load(tmp_path / "a.toml") == scenario

    fixed = {"sinr": 3, "bs_density": 10, "layout": "hexagonal", **needed, **grid}
    study = {"job": "optimize", "fixed": fixed, "vary": {name: [field.default, value]}}
    dc.sweep(study, tmp_path / "out")
    # A difference here means that the field needs `propagation=True`.
    assert dc.load_results(tmp_path / "out")["energy_efficiency"][1] == right
    assert dc.sweep(study, tmp_path / "out").reused == 2


@each_single_valued_field
def test_what_was_stored_before_a_field_existed_has_its_default(name, tmp_path):
    field = SCENARIO_FIELDS[name]
    old = dc.Scenario()
    del vars(old)[name]
    assert dc.optimize(pickle.loads(pickle.dumps(old)), 3) == dc.optimize(PAPER, 3)

    dc.sweep({"job": "optimize"}, tmp_path)
    assert name not in (tmp_path / "manifest.json").read_text()
    assert dc.sweep({"job": "optimize", "fixed": {name: field.default}}, tmp_path).reused == 1


def test_help_describes_every_field():
    for name, field in SCENARIO_FIELDS.items():
        assert f"{name} : " in dc.Scenario.__doc__
        assert field.text in dc.Scenario.__doc__
        assert field.optional == (field.default is None)
