"""The C++ library: its own tests, and each way that a host links it.

DENSECELL_TEST_CXXFLAGS adds flags, such as sanitizers, to the build that the C++ tests run in.
"""

import dataclasses
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import densecell as dc
from helpers import ROOT, lacking, program

FLAGS = os.environ.get("DENSECELL_TEST_CXXFLAGS", "")
EMBED = ROOT / "examples" / "embed"
EMBED_C = ROOT / "examples" / "embed_c"
STRICT_C99 = "-std=c99 -Wall -Wextra -Wpedantic -Wstrict-prototypes -Wconversion -Werror"
NO_PYTHON = "-DCMAKE_DISABLE_FIND_PACKAGE_Python=ON", "-DCMAKE_DISABLE_FIND_PACKAGE_pybind11=ON"


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(source, folder, *options):
    common = "-DCMAKE_BUILD_TYPE=None", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"
    run("cmake", "-S", source, "-B", folder, *common, *options)
    run("cmake", "--build", folder, "--parallel", min(8, os.cpu_count()))
    return folder


def assert_plausible(output):
    """Ten steps, each within a third of what the bound promised for the design."""
    bound, *steps = map(float, re.findall(r"([\d.]+) Mbit/J", output))
    assert steps == pytest.approx([bound] * 10, rel=1 / 3)


def numbers(text):
    return [float(each) for each in re.findall(r"-?\d[\d.]*(?:e[-+]\d+)?", text)]


def assert_slots_match_python(output):
    """Repeats the C or ns-3 example at the places that it prints, and returns those."""
    scenario = dataclasses.replace(
        dc.Scenario.preset("urban-macro"), indoor_share=0, receiver="m-mmse"
    )
    sites = dc.Sites([[0, 0], [0.5, 0], [0.25, 0.4]], region=(-0.1, -0.1, 0.6, 0.5))
    channel, places = dc.Channel(scenario, sites, seed=1), []
    handset_noise_w = 1e-3 * 10 ** (scenario.handset_noise_dbm_per_hz / 10) * scenario.bandwidth_hz
    slots = re.findall(r"((?:user .*\n)+)slot \d+: (\S+) W\n", output)
    assert len(slots) == 5
    for users, watts in slots:
        ids, x, y, cells, their_up, their_down = np.reshape(numbers(users), (12, 6)).T
        places.append(np.column_stack([x, y]))
        gains = channel.gains(places[-1], ids.astype(int))
        serving = gains.argmax(axis=0)
        pilots = [np.sum(serving[:user] == serving[user]) for user in range(12)]
        load = np.bincount(serving, minlength=9)
        network = scenario, 0.2 * gains / scenario.noise_power_w, serving, pilots
        common = {"antennas": 64 * (load > 0), "pilot_gain": 12}
        up = dc.sinr_from_gains(*network, **common)
        down = dc.downlink_sinr_from_gains(
            *network, gain_over_noise=gains / handset_noise_w, power_w=np.full(12, 2), **common
        )
        rates = scenario.bandwidth_hz / 2 * np.log2((1 + up) * (1 + down))
        power = dc.power_consumption(
            scenario,
            antennas=common["antennas"],
            users=load,
            radiated_w=0.1 * load,
            rate_bps=np.bincount(serving, rates, 9),
            downlink_radiated_w=load,
            pilots=12,
        )
        assert np.array_equal(cells, serving)
        np.testing.assert_allclose([their_up, their_down], [up, down], rtol=1e-3)
        assert float(watts) == pytest.approx(power.total_w.sum(), abs=0.01)
    return np.array(places)


def host_flags(folder):
    commands = json.loads((folder / "compile_commands.json").read_text())
    [command] = [each["command"] for each in commands if each["file"].endswith("embed.cpp")]
    return [flag for flag in command.split() if re.match("-[DWOfmp]", flag)]


@pytest.fixture(scope="module")
def host_build(tmp_path_factory):
    """The one build of the core, which takes long: shared, as a subdirectory of a host.

    The installed package has the other kind: static, and built as the top-level project.
    """
    source = tmp_path_factory.mktemp("host")
    (source / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.21)
        project(host LANGUAGES CXX)
        add_subdirectory("{ROOT}" densecell)
        add_executable(embed "{EMBED}/embed.cpp")
        target_link_libraries(embed PRIVATE densecell::densecell)
    """)
    switches = "BUILD_SHARED_LIBS", "DENSECELL_TESTS", "DENSECELL_INSTALL", "DENSECELL_WERROR"
    options = [f"-D{name}=ON" for name in switches]
    return build(source, source / "build", *options, *NO_PYTHON, f"-DCMAKE_CXX_FLAGS={FLAGS}")


def test_the_cpp_tests(host_build):
    printed = run(host_build / "densecell/tests/cpp/densecell_tests")
    assert re.fullmatch(r"[1-9]\d+ passed, 0 failed\n", printed)


def test_embedding_a_subdirectory(host_build):
    assert_plausible(run(host_build / "embed"))
    assert host_flags(host_build) == [flag for flag in FLAGS.split() if re.match("-[DWOfmp]", flag)]


def test_embedding_a_plain_install(host_build, tmp_path):
    run("cmake", "--install", host_build, "--prefix", tmp_path / "prefix")
    options = f"-DCMAKE_PREFIX_PATH={tmp_path / 'prefix'}", f"-DCMAKE_CXX_FLAGS={FLAGS}"
    assert_plausible(run(build(EMBED, tmp_path / "build", *options) / "embed"))
    build(EMBED_C, tmp_path / "c", options[0], f"-DCMAKE_C_FLAGS={FLAGS}")
    assert_slots_match_python(run(tmp_path / "c" / "embed_c"))


def test_embedding_the_wheel(cli, tmp_path):
    package = cli("info", "--cmake-dir").out.strip()
    build(EMBED, tmp_path, f"-Ddensecell_DIR={package}")
    assert_plausible(run(tmp_path / "embed"))
    assert host_flags(tmp_path) == []
    in_python = run(sys.executable, ROOT / "examples" / "embed.py")
    assert numbers(run(tmp_path / "embed")) == pytest.approx(numbers(in_python), abs=0.011)


def test_the_c_example_on_the_wheel(cli, tmp_path):
    build(EMBED_C, tmp_path, f"-Ddensecell_DIR={cli('info', '--cmake-dir').out.strip()}")
    assert_slots_match_python(run(tmp_path / "embed_c"))


def test_the_c_example_is_c99_and_builds_by_pkg_config(cli, tmp_path, monkeypatch):
    folder = Path(json.loads(cli("info", "--json").out)["c_library"]).parent
    monkeypatch.setenv("PKG_CONFIG_PATH", str(folder / "pkgconfig"))
    flags = run(program("pkg-config"), "--cflags", "--libs", "densecell").split()
    flags += [*STRICT_C99.split(), "-lm", f"-Wl,-rpath,{folder}"]
    run(program("cc"), EMBED_C / "embed_c.c", "-o", tmp_path / "embed_c", *flags)
    assert_slots_match_python(run(tmp_path / "embed_c"))


def test_the_ns3_example(cli, tmp_path):
    if not Path("/usr/include/ns3/simulator.h").exists():
        lacking("ns-3")
    package = cli("info", "--cmake-dir").out.strip()
    build(ROOT / "examples" / "ns3", tmp_path, f"-Ddensecell_DIR={package}")
    places_km = assert_slots_match_python(run(tmp_path / "embed_ns3"))
    assert np.median(np.linalg.norm(np.diff(places_km, axis=0), axis=2)) == pytest.approx(
        0.014, rel=1e-4
    )


def test_the_library_alone_needs_no_python_and_is_optimised(tmp_path):
    run("cmake", "-S", ROOT, "-B", tmp_path, *NO_PYTHON)
    assert "CMAKE_BUILD_TYPE:STRING=Release" in (tmp_path / "CMakeCache.txt").read_text()


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_each_header_compiles_alone(compiler, tmp_path):
    program(compiler)
    for header in (ROOT / "cpp/include/densecell").iterdir():
        (tmp_path / f"{header.name}.cpp").write_text(f"#include <densecell/{header.name}>\n")
    flags = "-std=c++20 -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wold-style-cast -Werror"
    sources = tmp_path.iterdir()
    assert run(compiler, *flags.split(), "-fsyntax-only", f"-I{ROOT}/cpp/include", *sources) == ""
