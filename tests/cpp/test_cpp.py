"""The C++ library: its own tests, and each way that a host links it.

DENSECELL_TEST_CXXFLAGS adds flags, such as sanitizers, to the build that the C++ tests run in.
"""

import json
import os
import re
import subprocess
import sys

import pytest

from helpers import ROOT, program

FLAGS = os.environ.get("DENSECELL_TEST_CXXFLAGS", "")
EMBED = ROOT / "examples" / "embed"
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


def test_embedding_the_wheel(cli, tmp_path):
    package = cli("info", "--cmake-dir").out.strip()
    build(EMBED, tmp_path, f"-Ddensecell_DIR={package}")
    assert_plausible(run(tmp_path / "embed"))
    assert host_flags(tmp_path) == []


def test_the_library_alone_needs_no_python_and_is_optimised(tmp_path):
    run("cmake", "-S", ROOT, "-B", tmp_path, *NO_PYTHON)
    assert "CMAKE_BUILD_TYPE:STRING=Release" in (tmp_path / "CMakeCache.txt").read_text()


def test_the_python_host():
    assert_plausible(run(sys.executable, ROOT / "examples" / "embed.py"))


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_each_header_compiles_alone(compiler, tmp_path):
    program(compiler)
    for header in (ROOT / "cpp/include/densecell").iterdir():
        (tmp_path / f"{header.stem}.cpp").write_text(f"#include <densecell/{header.name}>\n")
    flags = "-std=c++20 -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wold-style-cast -Werror"
    sources = tmp_path.iterdir()
    assert run(compiler, *flags.split(), "-fsyntax-only", f"-I{ROOT}/cpp/include", *sources) == ""
