"""The package is in layers, and each imports only those before it."""

import ast
import graphlib

from helpers import ROOT

PACKAGE = ROOT / "python" / "densecell"
LAYERS = (
    "_core",
    "_support",
    "_formats",
    "_values",
    "_jobs",
    "_options",
    "theory",
    "reference",
    "link",
    "_tables",
    "_sitefile",
    "_demandfile",
    "plot",
    "live",
    "_sweep",
    "__init__",  # the public names, which the command line uses as any other program would
    "_cli",
    "__main__",
)
EXCEPTIONS = {
    # This runs on a Dask worker, to find out whether the package can be imported there at all.
    ("_sweep/executors.py", "densecell"),
}


def layer_of(name):
    """The layer that a dotted name is in."""
    first = name.removeprefix("densecell").removeprefix(".").partition(".")[0]
    return first if first in LAYERS else "__init__"


def test_each_layer_imports_only_those_before_it():
    """Imports inside functions count, and so do those for annotations alone."""
    upward = set()
    for path in PACKAGE.rglob("*.py"):
        file = path.relative_to(PACKAGE)
        own = file.parts[0].removesuffix(".py")
        assert own in LAYERS, f"{file} is in no layer"
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{file} has a relative import"
                ours = (name for name in imports_in(node) if name.startswith("densecell"))
                upward |= {
                    (file.as_posix(), name)
                    for name in ours
                    if LAYERS.index(layer_of(name)) > LAYERS.index(own)
                }
    assert upward == EXCEPTIONS


def imports_in(node):
    """Those inside functions too, but not those for annotations alone."""
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{each.name}" for each in node.names)
    elif isinstance(node, ast.Import):
        yield from (each.name for each in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")):
        for child in ast.iter_child_nodes(node):
            yield from imports_in(child)


def test_modules_import_each_other_without_cycles():
    trees = {
        path.relative_to(ROOT / "python").with_suffix("").parts: ast.parse(path.read_bytes())
        for path in (ROOT / "python").rglob("*.py")
    }
    needs = {module: set() for module in trees}
    for module, tree in trees.items():
        for name in (tuple(each.split(".")) for each in imports_in(tree)):
            for start in (name[:length] for length in range(2, len(name) + 1)):
                # Entering another package runs its __init__.
                entered = (
                    {start} if module[: len(start)] == start else {start, (*start, "__init__")}
                )
                needs[module] |= entered & trees.keys()
    assert sum(map(len, needs.values())) > 200
    graphlib.TopologicalSorter(needs).prepare()
