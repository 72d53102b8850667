"""Angles that are spread over several columns: degrees, minutes, seconds and a hemisphere."""

import re

from densecell._support.errors import brief
from densecell._tables import headings, notation
from densecell._tables.table import Table, mostly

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
    if headings.part_of(table.header[column], axis) == "hemisphere":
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


def _may_straddle(table: Table, column: int, other: int, axis: str) -> bool:
    """Whether another column has both hemispheres, and unsigned angles come near their border."""
    if not _holds_hemispheres(table, other, axis):
        return False
    sizes = [parsed[0] for cell in table.sample(column) if (parsed := notation.angle(cell))]
    near = bool(sizes) and min(sizes) >= 0 and (min(sizes) <= 1 or max(sizes) >= 179)
    unsigned = near and not any(map(notation.hemisphere, table.sample(column)))
    return unsigned and len(set(_letters(table, other, axis).values())) == 2


def _hemisphere_column(table: Table, own: list[int], axis: str) -> int | None:
    doubtful = []
    for at, name in enumerate(table.header[: headings.MOST_SEARCHED]):
        if at in own or not _holds_hemispheres(table, at, axis):
            continue
        plain, beside = headings.joined(name), at in (min(own) - 1, max(own) + 1)
        if (
            re.fullmatch(f"(?:{_HEADINGS[axis]})(?:ind|indicator)?|hemis[pf].*|quadrant", plain)
            or headings.mentions(name, axis)
            or headings.part_of(name, axis)
            or (beside and re.fullmatch(r"(?:dir|direction|hem|hemi|ref|h|unnamed)?\d*", plain))
        ):
            return at
        if _may_straddle(table, own[0], at, axis):
            if beside and max(map(len, table.sample(at))) == 1:
                return at
            doubtful.append(name)
    if doubtful:
        table.notes.append(
            f"column {brief(doubtful[0])} was not used, but may hold the hemisphere of "
            f"{brief(table.header[own[0]])}. If so, head it {'/'.join(_LETTERS[axis])}"
        )
    return None


def _mostly_match(pattern: str, table: Table, column: int) -> bool:
    return mostly([re.fullmatch(pattern, cell) for cell in table.sample(column)])


def _number_columns(table: Table, column: int, axis: str) -> list[int]:
    """A column and, if it holds whole degrees, those with its minutes and seconds."""
    found = [column]
    if not _mostly_match(r"[-+−]?\d+([.,]0+)?°?", table, column):
        return found
    header = table.header[: headings.MOST_SEARCHED]
    parts = [headings.part_of(name, axis) for name in header]
    for part in ("minutes", "seconds"):
        following = found[-1] + 1  # which may be headed just "min" or "sec"
        if part in parts and parts.index(part) not in found:
            found.append(parts.index(part))
        elif following < len(header) and headings.names_only(part, header[following]):
            found.append(following)
        else:
            break
    for at, name in enumerate(header):
        unused = at not in found and parts[at] != "hemisphere" and headings.mentions(name, axis)
        if len(found) == 2 and unused and _mostly_match(r"[0-5]?\d([.,]\d+)?", table, at):
            table.notes.append(
                f"column {brief(name)} was not used. If it holds seconds, head it {axis}_sec"
            )
    return found


def _headed_negative(table: Table, column: int, axis: str) -> bool:
    """Whether a heading puts its angles in the west or the south, as "Longitude (W)" does."""
    words = headings.words(table.header[column])
    positive, negative = (set(spelt.split()) & set(words) for spelt in _SPELLINGS[axis].values())
    if positive or not negative:
        return False
    if any(len(word) > 2 for word in negative):
        return True
    # A letter may also stand for seconds, as in "D M S", or be shared, as in lat_s and lon_s.
    other = "lat" if axis == "lon" else "lon"
    ends = {headings.words(name)[-1] for name in table.header if headings.mentions(name, other)}
    return words[-1] == _LETTERS[axis][1].lower() and words[-1] not in ends and "m" not in words


def _joined(numbers: list[str]) -> str:
    """A minus may stand on every part or, since -0 is hard to store, on the first that is not 0."""
    # A blank part must not move the next into its place.
    numbers = [number or "?" * any(numbers[at:]) for at, number in enumerate(numbers)]
    sizes = [number.lstrip("-−") for number in numbers]
    signed = [at for at, size in enumerate(sizes) if size and size != numbers[at]]
    if any(signed) and not re.search("[1-9]", "".join(sizes[: signed[0]])):
        return "-" + " ".join(sizes).strip()
    return " ".join(numbers).strip()


def angles(table: Table, column: int, axis: str) -> list[str]:
    """Each row's longitude or latitude as one text, with its sign wherever that is written."""
    own = _number_columns(table, column, axis)
    texts = [_joined([cells[at] for at in own]) for _, cells in table.rows]
    negative = _LETTERS[axis][1]
    if (at := _hemisphere_column(table, own, axis)) is not None:
        letters = _letters(table, at, axis)
        signs = [letters.get(cells[at], cells[at]) for _, cells in table.rows]
    elif _headed_negative(table, column, axis):
        signs = [notation.hemisphere(text) or negative for text in texts]
    else:
        return texts
    return [
        f"{text} {sign}" if text and sign and sign != notation.hemisphere(text) else text
        for text, sign in zip(texts, signs, strict=True)
    ]
