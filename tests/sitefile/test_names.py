"""Names lead to their sites, and stay whole in every file that is written."""

import pickle

import densecell as dc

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
