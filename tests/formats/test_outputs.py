"""Writing a result never costs the user a file."""

import json
import os
import pickle
import stat
from pathlib import Path

import pytest

import densecell as dc
from densecell._formats.writing import replacing

DESIGN = ["--antennas", "64", "--users", "4", "--pilot-reuse", "3", "--snr", "1", "--drops", "1"]
SQUARE = {"type": "Polygon", "coordinates": [[[-1, -1], [3, -1], [3, 3], [-1, 3], [-1, -1]]]}
INPUTS = {
    "sites.csv": "name,x_km,y_km\na,0,0\nb,2,0\nc,0,2\nd,1.5,1.5\n",
    "region.geojson": json.dumps(SQUARE),
    "scenario.toml": "impairment = 0.1\n",
}


@pytest.fixture(autouse=True)
def _at_home_with_the_inputs(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    for name, text in INPUTS.items():
        Path(name).write_text(text)
    Path("folder").mkdir()
    Path("here").symlink_to(tmp_path)


def assert_inputs_are_whole():
    assert {name: Path(name).read_text() for name in INPUTS} == INPUTS


SPELLINGS = ["sites.csv", "~/sites.csv", "folder/../sites.csv", "here/here/sites.csv"]


@pytest.mark.parametrize("read", SPELLINGS)
@pytest.mark.parametrize("written", SPELLINGS)
def test_a_list_is_not_overwritten_under_another_spelling(cli, read, written):
    printed = cli("simulate", *DESIGN, f"--sites={read}", f"--out={written}", status=2)
    assert "a file that is read" in printed.err
    assert "a file that is read" in cli("sites", read, f"--out={written}", status=2).err
    sites = dc.read_sites(read)
    run = dc.simulate(dc.Scenario(), dc.Design(antennas=8, users=1, pilot_reuse=1, snr=1), sites)
    for result in (sites, run):
        with pytest.raises(dc.InputError, match="a file that is read"):
            dc.write_sites(written, result)
    assert_inputs_are_whole()


@pytest.mark.parametrize("command", [["simulate", *DESIGN], ["optimize", "--simulate"]])
@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
@pytest.mark.parametrize(("flag", "output"), [("--out", "a.csv"), ("--map", "a.png")])
@pytest.mark.parametrize("name", INPUTS)
def test_no_input_is_overwritten_through_a_link(cli, command, link, flag, output, name):
    link(Path(output), name)
    inputs = [f"--{Path(each).stem}=~/{each}" for each in INPUTS]
    printed = cli(*command, *inputs, flag, output, status=2)
    assert "a file that is read" in printed.err
    assert printed.out == ""
    assert_inputs_are_whole()


def test_two_outputs_are_not_one_file(cli):
    Path("a.png").symlink_to("a.csv")
    printed = cli("sites", "sites.csv", "--out", "a.csv", "--map", "a.png", status=2)
    assert "out and map must be different files" in printed.err


def test_sites_remember_their_files_in_another_folder(monkeypatch):
    read = dc.read_sites("sites.csv", region="region.geojson")
    made = dc.Sites(read.positions_km, region="region.geojson")
    monkeypatch.chdir("folder")
    for sites, name in ((read, "sites.csv"), (read, "region.geojson"), (made, "region.geojson")):
        with pytest.raises(dc.InputError, match="a file that is read"):
            dc.write_sites(f"../{name}", pickle.loads(pickle.dumps(sites)))
    dc.write_sites("sites.csv", read)
    monkeypatch.chdir("..")
    assert_inputs_are_whole()


@pytest.mark.parametrize("name", [*INPUTS, "study.toml"])
def test_a_sweep_exports_over_none_of_its_inputs(cli, name):
    fixed = "".join(f'{Path(each).stem} = "{each}"\n' for each in INPUTS)
    Path("study.toml").write_text(f'job = "optimize"\n[fixed]\n{fixed}')
    Path("a.csv").symlink_to(name)
    printed = cli("sweep", "study.toml", "--out", "results", "--csv", "~/a.csv", status=2)
    assert "a file that is read" in printed.err


def test_figures_do_not_overwrite_their_scenario(cli):
    Path("folder/figure3.csv").symlink_to("../scenario.toml")
    printed = cli("figures", "--out", "folder", "--scenario", "scenario.toml", status=2)
    assert "a file that is read" in printed.err


def writers(folder):
    """Each way to write into a folder, with the name of a file that it makes."""
    Path("study.toml").write_text('job = "optimize"\n')
    simulate = ["simulate", *DESIGN, "--sites", "sites.csv"]
    return {
        "a.csv": [*simulate, "--out", f"{folder}/a.csv"],
        "a.png": [*simulate, "--map", f"{folder}/a.png"],
        "a.geojson": ["sites", "sites.csv", "--out", f"{folder}/a.geojson"],
        "b.csv": ["sweep", "study.toml", "--out", "results", "--csv", f"{folder}/b.csv"],
        "figure7.csv": ["figures", "--out", folder],
    }


def test_an_unwritable_folder_is_refused_before_the_work(cli):
    Path("folder").chmod(0o555)
    # The superuser can write anywhere but in the kernel's own folders.
    folder = "/proc" if os.access("folder", os.W_OK) else "folder"
    if not Path(folder).is_dir():
        pytest.skip("no folder here is closed to this user")
    for arguments in (*writers(folder).values(), ["sweep", "study.toml", "--out", f"{folder}/new"]):
        printed = cli(*arguments, status=2)
        assert ("cannot be written" in printed.err, printed.out) == (True, "")
    assert not Path("results").exists()


def test_a_write_protected_file_is_refused_before_the_work(cli):
    for name, arguments in writers("folder").items():
        Path("folder", name).write_text("precious")
        Path("folder", name).chmod(0o444)
        printed = cli(*arguments, status=2)
        assert ("write-protected" in printed.err, printed.out) == (True, "")
    assert [file.read_text() for file in Path("folder").iterdir()] == ["precious"] * 5


@pytest.mark.parametrize("url", ["s3://bucket", "gs://bucket/x", "simplecache::s3://bucket"])
def test_a_url_is_refused(cli, url):
    for arguments in (*writers(url).values(), ["sweep", "study.toml", "--out", url]):
        assert "not a URL" in cli(*arguments, status=2).err
    for call in (dc.read_sites, dc.load_results, lambda out: dc.sweep("study.toml", out)):
        with pytest.raises(dc.InputError, match="not a URL"):
            call(f"{url}/a.csv")
    assert not list(Path().glob("*:"))


@pytest.mark.parametrize("mode", [0o600, 0o664, None])
@pytest.mark.parametrize("name", ["a.csv", "a.png", "a.geojson", "b.csv"])
def test_a_link_is_written_through_and_the_mode_is_kept(cli, name, mode):
    target = Path("target")
    if mode:
        target.touch()
        target.chmod(mode)
    Path("folder", name).symlink_to("../target")
    cli(*writers("folder")[name])
    assert [file.is_symlink() for file in Path("folder").iterdir()] == [True]
    assert target.stat().st_size > 100
    assert stat.S_IMODE(target.stat().st_mode) == mode or not mode


def test_a_private_file_is_private_while_it_is_written():
    Path("a.csv").touch(0o600)
    with replacing("a.csv") as draft:
        draft.write_text("secret")
        assert stat.S_IMODE(draft.stat().st_mode) == 0o600


def test_odd_outputs():
    sites = dc.read_sites("sites.csv")
    dc.write_sites("n" * 250 + ".csv", sites)
    os.mkfifo("pipe.csv")
    Path("loop.csv").symlink_to("loop.csv")
    for name in ("pipe.csv", "loop.csv", "n" * 300 + ".csv"):
        with pytest.raises(dc.InputError, match="cannot be written"):
            dc.write_sites(name, sites)
