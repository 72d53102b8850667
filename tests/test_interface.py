import graphlib
import re

import densecell as dc
import interface
from helpers import ROOT


def test_nothing_that_was_promised_has_gone():
    assert interface.promised() - interface.current() == set()


def test_whatever_is_public_has_been_promised():
    """If this fails on purpose, run `python tests/interface.py`."""
    assert interface.current() - interface.promised() == set()


def test_the_manual_names_everything():
    pages = (ROOT / "docs" / f"{name}.md" for name in ("api", "model", "embedding"))
    words = set(re.findall(r"[\w]+", " ".join(page.read_text("utf-8") for page in pages)))
    assert {name.rpartition(".")[2] for name, _ in interface.python_objects()} - words == set()
    assert {header.stem for header in (ROOT / "cpp/include/densecell").iterdir()} - words == set()


def test_versions_agree():
    for name in ("pyproject.toml", "CITATION.cff"):
        assert re.search(
            rf'^version\W+{dc.__version__}"?$', (ROOT / name).read_text("utf-8"), re.MULTILINE
        )


def test_modules_import_each_other_without_cycles():
    imports = {}
    for path in (ROOT / "python").rglob("*.py"):
        name = ".".join(path.relative_to(ROOT / "python").with_suffix("").parts)
        imports[name] = set()
        for module, members in re.findall(
            r"^from (densecell\S*) import (.*)", path.read_text("utf-8"), re.MULTILINE
        ):
            imports[name] |= {
                module,
                *(f"{module}.{member.split()[0]}" for member in members.split(",")),
            }
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > len(imports) > 40
