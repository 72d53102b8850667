"""XML as a tree, and KML's shapes in a form that GDAL can take."""

import re
from contextlib import suppress
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from densecell._formats.code_pages import note_on_guess, text_of
from densecell._support.errors import InputError

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_SHAPES = ("Point", "LineString", "Polygon", "MultiGeometry")
_FEWEST_POINTS = {"LineString": 2, "LinearRing": 4}


def _text(data: bytes) -> tuple[str, list[str]]:
    """Valid Unicode is read as such, since editors leave the old declaration in place."""
    text, encoding, guessed = text_of(data, None)
    if guessed and (declared := _DECLARED.match(data)):
        with suppress(InputError):
            return text_of(data, declared[1].decode())[0], []
    foreign = re.findall(r"[^\x00-\x7f]\w*", text) if guessed else []
    return text, [note_on_guess(encoding, each, "save it as UTF-8") for each in foreign[:1]]


def _refuse_entity(*_: object) -> None:
    raise InputError("the XML defines entities, which are not read. Remove them")


def parsed(data: bytes) -> tuple[Element, list[str]]:
    """The root, and notes. Tags lose their prefixes, which many writers forget to declare."""
    text, notes = _text(data)
    tree, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, values: tree.start(tag.rpartition(":")[2], values)
    parser.EndElementHandler = lambda tag: tree.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = tree.data
    parser.EntityDeclHandler = _refuse_entity
    parser.Parse(text.lstrip(), True)
    return tree.close(), notes


def kml_shape(placemark: Element) -> list[Element]:
    """Its shape, if any. Models and tracks crash GDAL, so they go. Open rings are closed."""
    shapes = [each for each in placemark if each.tag in _SHAPES][:1]
    for element in [part for shape in shapes for part in shape.iter()]:
        element.attrib = {}
        if element.tag == "MultiGeometry":
            element[:] = [each for each in element if each.tag in _SHAPES]
        if element.tag in _FEWEST_POINTS and (given := element.find("coordinates")) is not None:
            points = re.sub(r" ?, ?", ",", " ".join((given.text or "").split())).split()
            is_open = element.tag == "LinearRing" and points[:1] != points[-1:]
            missing = max(_FEWEST_POINTS[element.tag] - len(points), int(is_open))
            given.text = " ".join(points + points[:1] * missing)
    return shapes
