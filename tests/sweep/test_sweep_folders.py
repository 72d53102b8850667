"""What a results folder stores, old folders, and faults of the environment."""

import errno
import math
import shutil
import tomllib
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import densecell as dc
from densecell import _core
from densecell._sweep import store, tasks
from helpers import ROOT
from test_sweep import DESIGN, files

DATA = ROOT / "tests" / "data"
UNROUNDED = DATA / "sweep_unrounded.toml"
SIMULATION = {"job": "simulate", "fixed": DESIGN | {"drops": 2}}

pytestmark = pytest.mark.filterwarnings("ignore:.*was begun by densecell")


def statuses_by_efficiency(source):
    query = f"SELECT status FROM '{source}' ORDER BY energy_efficiency DESC"
    return [status for (status,) in duckdb.sql(query).fetchall()]


def schemas(folder):
    return {pq.read_schema(path).remove_metadata() for path in folder.glob("parts/*")}


def test_no_value_is_null_and_every_part_has_one_schema(tmp_path):
    vary = {"circuit_power_per_antenna_w": [0.2, 0], "sinr": [3, 1e4] * 16}
    study = {"job": "optimize", "fixed": {"processing_j_per_symbol": 0}, "vary": vary}
    dc.sweep(study, tmp_path, csv=tmp_path / "all.csv")
    for source in ("parts/*.parquet", "all.csv"):
        assert statuses_by_efficiency(tmp_path / source)[:16] == ["ok"] * 16
    [schema] = schemas(tmp_path)
    assert set(schema.types) == {pa.int64(), pa.float64(), pa.string()}
    for path in tmp_path.glob("parts/*"):
        assert pq.read_schema(path).metadata[b"package_version"].decode() == dc.__version__

    table = dc.load_results(tmp_path)
    assert (table.antennas[1], math.isnan(table.energy_efficiency[1])) == (0, True)
    shutil.rmtree(tmp_path / "parts")
    with pytest.warns(dc.DataWarning, match="unfinished"):
        assert dc.load_results(tmp_path).dtypes.equals(table.dtypes)


def test_format_version_2_opens_and_resumes(tmp_path):
    folder = shutil.copytree(DATA / "sweep_v2", tmp_path / "out")
    table = dc.load_results(folder)
    assert table.impairment[::4].tolist() == [0, 0.05, 0.1, 0.15]
    assert table.energy_efficiency[5] == pytest.approx(10_156_258.575)
    vary = {"impairment": [0, 0.05, 0.1, 0.15], "sinr": [3, 1000], "bs_density": [0.1, math.inf]}
    assert dc.sweep({"job": "optimize", "vary": vary}, folder).reused == 16


@pytest.mark.parametrize("respelt", [{}, {"bs_density": [1, 2, 4, 8, 16, 32, 64]}])
def test_an_unfinished_folder_of_version_1_resumes_on_its_own_grid(tmp_path, respelt):
    folder = shutil.copytree(DATA / "sweep_v1_unfinished", tmp_path / "out")
    study, untouched = tomllib.loads(UNROUNDED.read_text()), files(folder)
    study["vary"] |= respelt
    with pytest.warns(dc.DataWarning, match="70 of its 112 rows are missing"):
        before = dc.load_results(folder)
    assert dc.sweep(study, folder, dry_run=True).reused == 42
    assert files(folder) == untouched

    report = dc.sweep(study, folder)
    assert (report.reused, report.computed) == (42, 70)
    table = dc.load_results(folder)
    pd.testing.assert_frame_equal(table.loc[before.index], before, check_exact=True)
    assert table.impairment.unique().tolist() == [
        0,
        0.049999999999999996,
        0.09999999999999999,
        0.15,
    ]
    assert table.bs_density[:7].tolist() == pytest.approx([1, 2, 4, 8, 16, 32, 64], rel=1e-15)
    assert table.seed[::14].tolist() == [1, 2**63 + 1] * 4
    assert len(schemas(folder)) == 1
    assert statuses_by_efficiency(folder / "parts/*.parquet") == ["ok"] * 70 + ["infeasible"] * 42

    migrated = files(folder)
    assert dc.sweep(study, folder).reused == 112
    assert files(folder) == migrated


def test_a_write_protected_folder_of_version_1_is_only_read(tmp_path):
    folder = shutil.copytree(DATA / "sweep_v1", tmp_path / "out")
    min(folder.glob("parts/*")).chmod(0o444)
    before = files(folder)
    vary = {"receiver": ["mrc", "zf"], "sinr": [3, 1000], "bs_density": [10, math.inf]}
    assert dc.sweep({"job": "optimize", "vary": vary}, folder, csv=tmp_path / "a.csv").reused == 8
    assert files(folder) == before


def test_parts_with_32_bit_integers_open(tmp_path):
    folder = shutil.copytree(DATA / "sweep_v1_unfinished", tmp_path / "out")
    path = min(folder.glob("parts/*"))
    with pytest.warns(dc.DataWarning, match="unfinished"):
        right = dc.load_results(folder)
    part = pq.read_table(path)
    narrow = part.set_column(part.column_names.index("users"), "users", part["users"].cast("int32"))
    checksum = store._checksum(narrow, f"{store.Store(folder).id} {path.name}", 1)
    pq.write_table(narrow.replace_schema_metadata({"densecell": checksum}), path)
    with pytest.warns(dc.DataWarning, match="unfinished"):
        pd.testing.assert_frame_equal(dc.load_results(folder), right, check_exact=True)


def test_errors_that_version_1_stored_for_a_bad_variable_are_computed_again(tmp_path):
    folder = shutil.copytree(DATA / "sweep_v1_bad_variable", tmp_path / "out")
    with pytest.warns(dc.DataWarning, match="computed again"):
        assert dc.sweep(SIMULATION, folder).computed == 1
    assert dc.load_results(folder).status.tolist() == ["ok"]


def test_a_bad_variable_stops_the_run_and_stores_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("DENSECELL_SIMD", "avx3")
    with pytest.raises(dc.InputError, match="DENSECELL_SIMD"):
        dc.sweep(SIMULATION, tmp_path / "out")
    assert not (tmp_path / "out").exists()

    monkeypatch.delenv("DENSECELL_SIMD")
    study = SIMULATION | {"vary": {"seed": [1, 2]}}
    with pytest.raises(dc.InputError, match="DENSECELL_SIMD"):
        dc.sweep(study, tmp_path, progress=lambda _: monkeypatch.setenv("DENSECELL_SIMD", "avx3"))
    monkeypatch.delenv("DENSECELL_SIMD")
    assert dc.sweep(study, tmp_path).computed == 1
    assert dc.load_results(tmp_path).status.tolist() == ["ok", "ok"]


def raising(error):
    def fail(*_arguments, **_options):
        raise error

    return fail


def test_a_lack_of_memory_is_neither_a_rows_error_nor_damage(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_core, "simulate", raising(MemoryError()))
        with pytest.raises(MemoryError):
            dc.sweep(SIMULATION, tmp_path)
    assert dc.sweep(SIMULATION, tmp_path).computed == 1
    monkeypatch.setattr(pq, "ParquetFile", raising(pa.ArrowMemoryError()))
    with pytest.raises(MemoryError):
        dc.sweep(SIMULATION, tmp_path)


def fail_for(monkeypatch, method, word, code, times):
    """Make a method of Path fail, so many times, for the paths with a word in them."""
    original, failures = getattr(Path, method), []

    def failing(path, *arguments, **options):
        if word in path.parts and len(failures) < times:
            failures.append(path)
            raise OSError(code, "made to fail", str(path))
        return original(path, *arguments, **options)

    monkeypatch.setattr(Path, method, failing)
    return failures


@pytest.mark.parametrize("method", ["iterdir", "read_bytes"])
def test_an_unreadable_folder_is_not_taken_for_an_unfinished_one(tmp_path, monkeypatch, method):
    dc.sweep(SIMULATION, tmp_path)
    fail_for(monkeypatch, method, "parts", errno.EIO, math.inf)
    for action in (lambda: dc.sweep(SIMULATION, tmp_path), lambda: dc.load_results(tmp_path)):
        with pytest.raises(OSError, match="made to fail"):
            action()


@pytest.mark.parametrize("code", [errno.ESTALE, errno.ENOENT], ids=errno.errorcode.get)
@pytest.mark.parametrize(
    ("method", "word", "times"),
    [
        ("read_bytes", ".pieces", math.inf),
        ("read_bytes", "parts", 1),
        ("read_bytes", "parts", math.inf),
        ("stat", ".pieces", 3),
        ("replace", ".pieces", 1),
        ("mkdir", ".pieces", 1),
    ],
)
def test_a_stale_file_is_a_missing_one(tmp_path, monkeypatch, method, word, times, code):
    monkeypatch.setattr(tasks, "_PIECE_COST", 1)
    study = SIMULATION | {"vary": {"seed": [1, 2]}}
    dc.sweep(study, tmp_path)
    right = dc.load_results(tmp_path)
    min(tmp_path.glob("parts/*")).unlink()
    dc.sweep(study, tmp_path, shard=(0, 2))
    with monkeypatch.context() as patch:
        failures = fail_for(patch, method, word, code, times)
        dc.sweep(study, tmp_path, shard=(1, 2))
    assert failures
    dc.sweep(study, tmp_path)
    pd.testing.assert_frame_equal(dc.load_results(tmp_path), right, check_exact=True)
