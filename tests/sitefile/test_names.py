"""Names lead to their sites, and stay whole in every file that is written."""

import pickle

import numpy as np
import pandas
import pytest

import densecell as dc
from densecell._sitefile import edited
from plot.made_up_plans import made_up_plan

CELLS = """cell_name,lon,lat
Far-1,11,51
Mill-1,10,50
Quay-1,10.04,50
Mill-2,10,50
Park-1,10,50.03
Far-2,11,51
Quay-2,10.04,50
Spare,10.04,50
Spare,10,50
Spare,10,50
"""


def test_every_merged_rows_name_leads_to_its_site(tmp_path):
    (tmp_path / "cells.csv").write_text(CELLS)
    sites = dc.read_sites(tmp_path / "cells.csv", crop=(9.9, 49.9, 10.1, 50.1))
    assert sites.names == ("Mill-1", "Quay-1", "Park-1")
    expected = {"Mill-1": (0,), "Mill-2": (0,), "Quay-1": (1,), "Quay-2": (1,), "Park-1": (2,)}
    assert sites.indices_by_name == expected | {"Spare": (0, 1)}
    assert pickle.loads(pickle.dumps(sites)).indices_by_name == sites.indices_by_name

    del sites.source.__dict__["_row_names"]  # as 0.2.0 stored it
    old = pickle.loads(pickle.dumps(sites))
    assert old.indices_by_name == {"Mill-1": (0,), "Quay-1": (1,), "Park-1": (2,)}


def test_sites_without_a_file_are_found_by_name():
    sites = dc.Sites([[0, 0], [1, 0], [0, 1]], names=["a", "b", "a"])
    assert sites.indices_by_name == {"a": (0, 2), "b": (1,)}


AWKWARD = (
    *("#Mill", "# Mill", "//Quay", "%Park", "=1+1", "'=1+1", "-5", "@home", "'Hill", 'a "b", c'),
    *("007", "7", "1e5", "1.0", "NA", "nan", "None", "True", "Total", "name", "Žďár", "a\nb"),
    *("9007199254740993", "9007199254740992"),
)


def named(names):
    lon, lat = np.divmod(np.arange(len(names)), 2)
    return dc.read_sites(
        pandas.DataFrame({"name": names, "lon": 10 + lon / 99, "lat": 50 + lat / 99})
    )


@pytest.mark.parametrize(
    ("suffix", "names"),
    [
        *((suffix, AWKWARD) for suffix in ("csv", "geojson", "gpkg", "mat")),
        ("csv", ("#Mill", "#Quay", "#Park")),
        ("csv", ("007", "1e5", "1.0")),
    ],
)
def test_names_stay_whole(tmp_path, suffix, names):
    sites, path = named(names), tmp_path / f"out.{suffix}"
    plan = made_up_plan(sites, 2)
    for result in (plan,) if suffix == "mat" else (sites, plan):
        dc.write_sites(path, result)
        assert dc.read_sites(path).names == names
    if suffix == "csv":
        with pytest.warns(dc.DataWarning, match="the plan's own"):
            edited.antennas_for(plan, edited.read_cells(path))


@pytest.mark.parametrize("order", [1, -1])
def test_a_table_of_cells_with_its_columns_moved_and_in_capitals(tmp_path, order):
    names, path = ("#Mill", "=1+1", "007"), tmp_path / "a.csv"
    dc.write_sites(path, made_up_plan(named(names), 2))
    table = pandas.read_csv(path, dtype=str).rename(columns=str.upper)
    table.iloc[:, ::order].to_csv(path, index=False)
    assert dc.read_sites(path).names == names


def test_a_table_of_cells_whose_names_a_spreadsheet_took_for_numbers(tmp_path):
    plan, path = made_up_plan(named(["007", "1e5", "9007199254740993"]), 2), tmp_path / "a.csv"
    dc.write_sites(path, plan)
    header, *rows = (
        path.read_text().replace("\n007,", "\n7,").replace("\n1e5", "\n1.00E+05").splitlines()
    )
    path.write_text("\n".join([header, *reversed(rows)]))
    with pytest.warns(dc.DataWarning, match="the plan's own"):
        assert (edited.antennas_for(plan, edited.read_cells(path)) == plan.antennas).all()
    path.write_text(path.read_text().replace("9007199254740993", "9.0072E+15"))
    with pytest.raises(dc.InputError, match="'9007199254740993'.*import the names as text"):
        edited.antennas_for(plan, edited.read_cells(path))


def test_the_most_hours_in_a_geopackage(tmp_path):
    sites = dc.Sites([[0, 0], [1, 0], [0, 1]], heights_m=[20, 25, 30])
    dc.write_sites(tmp_path / "a.gpkg", made_up_plan(sites, 1988))
    with pytest.raises(dc.InputError, match="1,988 hours, but the plan has 1,989.*csv"):
        dc.write_sites(tmp_path / "a.gpkg", made_up_plan(sites, 1989))
    assert len(dc.read_sites(tmp_path / "a.gpkg")) == 3


@pytest.mark.parametrize("suffix", ["gpkg", "mat"])
@pytest.mark.parametrize("name", ["bad\udcff", "cut\0off"])
def test_a_name_that_a_format_cannot_hold(tmp_path, suffix, name):
    sites = dc.Sites([[0, 0], [1, 0], [0, 1]], names=["a", name, "b"])
    with pytest.raises(dc.InputError, match="cannot hold the name.*Rename"):
        dc.write_sites(tmp_path / f"a.{suffix}", sites)
    assert not list(tmp_path.iterdir())
