import os
import signal
import sysconfig
import warnings

import hypothesis
import pytest

import densecell as dc
from densecell import _cli, _core
from helpers import program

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


@pytest.fixture(autouse=True)
def _usual_ctrl_c():
    """Importing dask_jobqueue replaces the handler."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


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


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report from a file. No page may log an error or make a request."""
    file, faults = tmp_path / "report.html", []
    context = browser.new_context(offline=True)
    context.set_default_timeout(120_000)

    def allow_only_the_file(route):
        if route.request.url == file.as_uri():
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    def open_report(result, width=1100, report=None, **options):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("websocket", faults.append)
        page.goto((report or dc.plot.report)(result, file, **options).as_uri())
        page.wait_for_selector("#power .trace", state="attached")
        return page

    context.route("**/*", allow_only_the_file)
    yield open_report
    context.close()
    assert faults == []
