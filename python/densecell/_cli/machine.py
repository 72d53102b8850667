"""The commands about the installation: check and info."""

from pathlib import Path
from typing import Annotated

import typer

from densecell import _core
from densecell._cli import output
from densecell._cli.flags import Json


def _print_version(asked: bool) -> None:
    if asked:
        print(_core.version())
        raise typer.Exit


def version(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


def check(json: Json = False) -> None:
    """Compare the core with the NumPy reference, on every instruction set of this machine."""
    from densecell._cli.check import compare

    comparisons = compare()
    passed = all(each["passed"] for each in comparisons)
    if json:
        output.print_json({"passed": passed, "comparisons": comparisons})
    else:
        sections: dict[str, list[tuple[str, str]]] = {}
        for each in comparisons:
            verdict = "ok" if each["passed"] else "FAILED"
            verdict += f"  error {each['error']:.1e}, allowed {each['tolerance']:.0e}"
            sections.setdefault(each["instruction_set"], []).append((each["name"], verdict))
        output.print_tables(sections)
    if not passed:
        raise RuntimeError("the core does not match the reference on this machine")


def info(
    cmake_dir: Annotated[
        bool, typer.Option("--cmake-dir", help="Print only the value for CMake's densecell_DIR.")
    ] = False,
    json: Json = False,
) -> None:
    """Print the version, the instruction set, the number of threads and where the libraries are."""
    package = Path(_core.__file__).parent / "lib" / "cmake" / "densecell"
    c_library = next(package.parents[2].glob("*/*densecell_c.[sd]*"), "")  # .so, .dylib or .dll
    facts = {
        "version": _core.version(),
        "instruction_set": _core.instruction_set(),
        "instruction_sets": _core.instruction_sets(),
        "threads": _core.default_threads(),
        "cmake_dir": str(package),
        "c_library": str(c_library),
    }
    if json:
        output.print_json(facts)
    elif cmake_dir:
        print(package)
    else:
        available = ", ".join(_core.instruction_sets())
        rows = {
            "Instruction set": f"{facts['instruction_set']} (available: {available})",
            "Threads": str(facts["threads"]),
            "CMake package": str(package),
            "C library": str(c_library),
        }
        output.print_tables({f"densecell {facts['version']}": rows.items()})
