"""The C++ library: its own tests, and each way that a host links it.

DENSECELL_TEST_CXXFLAGS adds flags, such as sanitizers, to the build that the C++ tests run in.
"""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from helpers import ROOT

FLAGS = os.environ.get("DENSECELL_TEST_CXXFLAGS", "")
EMBED = ROOT / "examples" / "embed"


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(source, folder, *options):
    run("cmake", "-S", source, "-B", folder, "-DCMAKE_BUILD_TYPE=None", *options)
    run("cmake", "--build", folder, "--parallel", min(8, os.cpu_count()))
    return folder


def assert_plausible(output):
    """Ten steps, each within a third of what the bound promised for the design."""
    bound, *steps = map(float, re.findall(r"([\d.]+) Mbit/J", output))
    assert steps == pytest.approx([bound] * 10, rel=1 / 3)


@pytest.fixture(scope="module")
def plain_build(tmp_path_factory):
    options = "-DDENSECELL_TESTS=ON", "-DDENSECELL_WERROR=ON", f"-DCMAKE_CXX_FLAGS={FLAGS}"
    no_python = "-DCMAKE_DISABLE_FIND_PACKAGE_Python=ON", "-DCMAKE_DISABLE_FIND_PACKAGE_pybind11=ON"
    return build(ROOT, tmp_path_factory.mktemp("plain"), *options, *no_python)


def test_the_cpp_tests(plain_build):
    assert re.fullmatch(
        r"[1-9]\d+ passed, 0 failed\n", run(plain_build / "tests/cpp/densecell_tests")
    )


def test_embedding_a_plain_install(plain_build, tmp_path):
    run("cmake", "--install", plain_build, "--prefix", tmp_path / "prefix")
    options = f"-DCMAKE_PREFIX_PATH={tmp_path / 'prefix'}", f"-DCMAKE_CXX_FLAGS={FLAGS}"
    assert_plausible(run(build(EMBED, tmp_path / "build", *options) / "embed"))


def host_flags(folder):
    commands = json.loads((folder / "compile_commands.json").read_text())
    [command] = [each["command"] for each in commands if each["file"].endswith("embed.cpp")]
    return [flag for flag in command.split() if re.match("-[DWOfmp]", flag)]


def test_embedding_the_wheel(cli, tmp_path):
    package = cli("info", "--cmake-dir").out.strip()
    build(EMBED, tmp_path, f"-Ddensecell_DIR={package}", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON")
    assert_plausible(run(tmp_path / "embed"))
    assert host_flags(tmp_path) == []


def test_embedding_a_shared_library_from_a_subdirectory(tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.21)
        project(host LANGUAGES CXX)
        add_subdirectory("{ROOT}" densecell)
        add_executable(embed "{EMBED}/embed.cpp")
        target_link_libraries(embed PRIVATE densecell::densecell)
    """)
    folder = build(
        tmp_path, tmp_path / "build", "-DBUILD_SHARED_LIBS=ON", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"
    )
    assert_plausible(run(folder / "embed"))
    assert host_flags(folder) == []


def test_the_python_host():
    assert_plausible(run(sys.executable, ROOT / "examples" / "embed.py"))


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_each_header_compiles_alone(compiler, tmp_path):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    for header in (ROOT / "cpp/include/densecell").iterdir():
        (tmp_path / f"{header.stem}.cpp").write_text(f"#include <densecell/{header.name}>\n")
    flags = "-std=c++20 -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wold-style-cast -Werror"
    sources = tmp_path.iterdir()
    assert run(compiler, *flags.split(), "-fsyntax-only", f"-I{ROOT}/cpp/include", *sources) == ""
