"""Angles that are spread over several columns: degrees, minutes, seconds and a hemisphere."""

import re

from densecell._errors import brief
from densecell._sitefile import headings, notation
from densecell._sitefile.table import Table

_LETTERS = {"lon": "EW", "lat": "NS"}  # the positive one first
_SPELLINGS = {
    "lon": {"E": "e east est este leste l ost ne se", "W": "w west ouest oeste ovest nw sw"},
    "lat": {"N": "n north nord norte ne nw", "S": "s south sud süd sur sul se sw"},
}
_HEADINGS = {
    "lon": "e(or)?[wo]|w(or)?[eo]|ow|eastwest|westeast",
    "lat": "n(or)?s|s(or)?n|northsouth",
}


def _letters(table: Table, column: int, axis: str) -> dict[str, str]:
    """The hemisphere that each of a column's values stands for, where it stands for one."""
    known = {word: letter for letter, words in _SPELLINGS[axis].items() for word in words.split()}
    values = {cells[column] for _, cells in table.rows}
    if headings.part_of(table.header[column], axis):
        known |= dict(zip(("+", "-", "1", "-1"), _LETTERS[axis] * 2, strict=True))
    letters = {value: known[value.casefold()] for value in values if value.casefold() in known}
    # O is east in German and west in French, so it is whichever the column otherwise lacks.
    if axis == "lon" and len(lacking := {"E", "W"} - set(letters.values())) == 1:
        letters |= dict.fromkeys("Oo", lacking.pop())
    return letters


def _holds_hemispheres(table: Table, column: int, axis: str) -> bool:
    sample = table.sample(column)
    if not sample or max(map(len, sample)) > 5:
        return False
    letters = _letters(table, column, axis)
    return sum(cell in letters for cell in sample) > 0.7 * len(sample)


def _hemisphere_column(table: Table, own: list[int], axis: str) -> int | None:
    for at, name in enumerate(table.header[:2000]):
        plain = headings.joined(name)
        beside = at in (min(own) - 1, max(own) + 1)
        if (
            at not in own
            and (
                re.fullmatch(f"(?:{_HEADINGS[axis]})(?:ind|indicator)?|hemis[pf].*|quadrant", plain)
                or headings.mentions(name, axis)
                or headings.part_of(name, axis)
                or (beside and re.fullmatch(r"(?:dir|direction|hem|hemi|ref|h|unnamed)?\d*", plain))
            )
            and _holds_hemispheres(table, at, axis)
        ):
            return at
    return None


def _note_unused_hemispheres(table: Table, column: int, axis: str) -> None:
    """Letters under an unknown heading matter if the sites may straddle the line between them."""
    sizes = [parsed[0] for cell in table.sample(column) if (parsed := notation.angle(cell))]
    if not sizes or min(sizes) < 0 or (min(sizes) > 1 and max(sizes) < 179):
        return
    for at, name in enumerate(table.header[:2000]):
        if {cell.upper() for cell in table.sample(at)} == set(_LETTERS[axis]):
            table.notes.append(
                f"column {brief(name)} was not used, but may hold the hemisphere of "
                f"{brief(table.header[column])}. If so, head it {'/'.join(_LETTERS[axis])}"
            )


def _number_columns(table: Table, column: int, axis: str) -> list[int]:
    """A column and, if it holds whole degrees, those with its minutes and seconds."""
    found = [column]
    sample = table.sample(column)
    if sum(bool(re.fullmatch(r"[-+−]?\d+([.,]0+)?°?", cell)) for cell in sample) > len(sample) / 2:
        parts = [headings.part_of(name, axis) for name in table.header[:2000]]
        for part in ("minutes", "seconds"):
            if part not in parts or parts.index(part) == column:
                break
            found.append(parts.index(part))
    return found


def angles(table: Table, column: int, axis: str) -> list[str]:
    """Each row's longitude or latitude as one text, with its sign wherever that is written."""
    own = _number_columns(table, column, axis)
    texts = [" ".join(cells[at] for at in own).strip() for _, cells in table.rows]
    positive, negative = _LETTERS[axis][0], _LETTERS[axis][1]
    spoken = set(headings.words(table.header[column]))
    in_heading = [key for key, words in _SPELLINGS[axis].items() if spoken & set(words.split())]
    if (at := _hemisphere_column(table, own, axis)) is not None:
        letters = _letters(table, at, axis)
        signs = [letters.get(cells[at], cells[at]) for _, cells in table.rows]
    elif in_heading == [negative]:  # as in "Longitude (W)"
        signs = ["" if positive in text.upper() else negative for text in texts]
    else:
        _note_unused_hemispheres(table, column, axis)
        return texts
    return [
        f"{text} {sign}" if text and sign not in text.upper() else text
        for text, sign in zip(texts, signs, strict=True)
    ]
