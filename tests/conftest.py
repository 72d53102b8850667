import os
import sysconfig
import warnings

import hypothesis
import pytest

import densecell as dc
from densecell import _cli, _core

os.environ["MPLBACKEND"] = "Agg"
# The command, CMake and Ninja are those of this environment, even if it is not activated.
os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
os.environ["CMAKE_GENERATOR"] = "Ninja"

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _quiet_about_handsets():
    """Sparse networks raise this warning all the time. The tests of the warning turn it back on."""
    with warnings.catch_warnings(action="ignore", category=dc.PowerLimitWarning):
        yield


@pytest.fixture(autouse=True)
def _quiet_about_caps():
    """So do searches in a small box."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*max_(antennas|users) binds", dc.DataWarning)
        yield


@pytest.fixture(params=_core.instruction_sets())
def each_instruction_set(request, monkeypatch):
    monkeypatch.setenv("DENSECELL_SIMD", request.param)
    assert _core.instruction_set() == request.param


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and returns what it printed on both streams."""

    def run(*arguments, status=0):
        code = _cli.main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed

    return run
