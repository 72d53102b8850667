"""The manual's snippets and the docstrings' examples run, and print what they say."""

import doctest
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import dask_jobqueue
import numpy as np
import pytest
from matplotlib import pyplot

import densecell as dc
import interface
from densecell._sweep.executors import local_cluster
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DOCSTRINGS = {
    name: value.__doc__
    for name, value in [("densecell", dc), *interface.python_objects()]
    if (inspect.isroutine(value) or inspect.isclass(value) or value is dc)
    and ">>>" in (value.__doc__ or "")
}


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def shell(script):
    done = subprocess.run(["bash", "-e", "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def run_doctest(text, names):
    test = doctest.DocTestParser().get_doctest(text, names, "example", None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False)
    names.update(test.globs)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


def stand_in_for_slurm(**options):
    """Tests must submit to no real cluster, so the options only have to make a job script."""
    job = dask_jobqueue.slurm.SLURMJob(scheduler="tcp://127.0.0.1:1", name="test", **options)
    assert "#SBATCH" in job.job_script()
    assert "--lifetime" in job.job_script()
    cluster = local_cluster(1)
    cluster.adapt = lambda minimum_jobs, maximum_jobs: None
    return cluster


def run_block(language, code, names):
    if language == "python":
        run_doctest(code, names) if code.startswith(">>>") else exec(code, names)
    elif language == "matlab":
        pass  # test_matlab.py runs it, where the gateway is built
    elif language == "text":
        pass  # pseudocode, or what a command prints
    elif language == "sh":
        shell(code)
    elif language == "toml":
        Path("study.toml").write_text(code)
        assert dc.sweep("study.toml", "from_the_page").errors == 0
    elif language == "cmake":
        assert code == Path("examples/embed/CMakeLists.txt").read_text()
    elif language == "cpp":
        Path("examples/embed/embed.cpp").write_text(code)
        shell("cmake --build build --clean-first && build/embed")
    else:
        assert (language, code) == ("bash", Path("examples/job_array.sh").read_text())
        shell(
            "for i in 0 1 2 3; do "
            "SLURM_ARRAY_TASK_ID=$i bash examples/job_array.sh examples/study.toml array; done"
        )
        assert len(dc.load_results("array")) == 600


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, monkeypatch):
    monkeypatch.setattr(dask_jobqueue, "SLURMCluster", stand_in_for_slurm)
    text, names = page.read_text("utf-8"), {}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        run_block(language, code, names)

    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        assert (page.parent / file).exists()
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / file if file else page).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


@pytest.mark.parametrize("name", DOCSTRINGS)
def test_docstring(name):
    run_doctest(DOCSTRINGS[name], {"dc": dc})


def test_density_sets_the_spacing_and_not_the_sinr():
    sites = dc.sample(dc.Hexagonal(), users=1, bs_density=4.62).sites_km
    assert np.hypot(*(sites[1:] - sites[0]).T).min() == pytest.approx(0.5, rel=1e-3)
    design = dc.Design(antennas=64, users=4, pilot_reuse=3, snr=1, bs_density=[1, 1000])
    sparse, dense = dc.simulate(dc.Scenario(), design, drops=1).harmonic_sinr
    assert sparse == dense


def test_the_worked_example_gives_the_manuals_table():
    printed = subprocess.check_output([sys.executable, "examples/beyond_the_paper.py"], text=True)
    rows = re.findall(
        r"^([\w -]+): .*?antennas=(\d+).*?users=(\d+).*?([\d.]+) Mbit/J",
        printed,
        re.DOTALL | re.MULTILINE,
    )
    assert len(rows) == 4
    for name, *figures in rows:
        assert re.search(
            rf"\| {name} \| \S+ \| {' . '.join(figures)} \|",
            (ROOT / "docs/beyond.md").read_text("utf-8"),
        )
