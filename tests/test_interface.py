import inspect
import operator
import pickle
import pydoc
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


def test_the_manual_shows_which_arguments_need_their_name():
    module, seen = dc, 0
    for section in (ROOT / "docs/api.md").read_text("utf-8").split("\n## "):
        if section.startswith("densecell."):
            module = getattr(dc, section.split()[0].removeprefix("densecell."))
        for name, shown in re.findall(r"`([\w.]+)\(([^)]+)\)`", section):
            owner = module if hasattr(module, name.split(".")[0]) else dc.Simulation
            parameters = inspect.signature(operator.attrgetter(name)(owner)).parameters
            positional, _, named = (re.findall(r"\w+", part) for part in shown.partition("*"))
            by_name = [key for key, each in parameters.items() if each.kind == each.KEYWORD_ONLY]
            by_place = [key for key in parameters if key not in (*by_name, "self")]
            assert positional == by_place[: len(positional)], name
            assert set(named) <= set(by_name), name
            seen += 1
    assert seen > 40


def test_versions_agree():
    for name in ("pyproject.toml", "CITATION.cff"):
        assert re.search(
            rf'^version\W+{dc.__version__}"?$', (ROOT / name).read_text("utf-8"), re.MULTILINE
        )


def public_functions():
    return {name: each for name, each in interface.python_objects() if inspect.isroutine(each)}


def test_every_function_says_what_it_returns_and_raises():
    for name, function in public_functions().items():
        text = inspect.getdoc(function)
        assert "\nReturns\n-------\n" in text, name
        assert "\nRaises\n------\n" in text or name.startswith("densecell.reference."), name


def test_help_opens_with_a_short_signature():
    signature = pydoc.plaintext.document(dc.optimize).partition("The design with")[0]
    assert "(scenario,sinr=None,*,bs_density=None," in "".join(signature.split())
    assert len(" ".join(signature.split())) < 250


def test_pickles_name_only_public_modules():
    for name, value in interface.python_objects():
        if (inspect.isfunction(value) or inspect.isclass(value)) and "." not in value.__qualname__:
            assert f"{value.__module__}.{value.__name__}" == name
            assert pickle.loads(pickle.dumps(value)) is value


def test_functions_that_the_first_release_pickled_still_open():
    for module, name in (
        ("_closed_form", "optimize"),
        ("_measure", "measure"),
        ("_simulation", "simulate"),
        ("_sums", "interference"),
    ):
        assert pickle.loads(f"cdensecell.{module}\n{name}\n.".encode()) is getattr(dc, name)
