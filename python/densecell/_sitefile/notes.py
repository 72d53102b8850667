"""What seems doubtful about a list that could be read. Each note names its way out."""

from collections.abc import Sequence

import numpy as np

from densecell._formats.code_pages import note_on_guess
from densecell._sitefile import places
from densecell._support.errors import brief, listing
from densecell._support.types import FloatArray
from densecell._tables import headings, operators, where
from densecell._tables.frame import Frame
from densecell._tables.table import Row, Table
from densecell._values.layouts import Sites

_MAST_TAGS = ("man_made", "communication", "telecom", "tower", "antenna")


def on_rows(table: Table, rows: Sequence[Row], chosen_by: set[int]) -> list[str]:
    notes = []
    for column in operators.telling_columns(table):
        if column in chosen_by:
            continue
        names = where.values_in(rows, column)
        if len(set(map(headings.joined, names))) > 1:  # accents and punctuation aside
            notes.append(
                "the file seems to hold several operators, which are taken as one network: "
                f"{brief(table.header[column])} has {listing(names)}. Give where to keep one"
            )
    if table.format == "OpenStreetMap":
        tags = [at for at, key in enumerate(table.header) if key.startswith(_MAST_TAGS)]
        if others := sum(not any(cells[at] for at in tags) for _, cells in rows):
            notes.append(
                f"{others:,} of the nodes are not tagged as masts, and were read all the same. To "
                "leave them out, give where, such as man_made=mast"
            )
    if hidden := [line for line, _ in rows if line in table.hidden]:
        notes.append(
            f"{len(hidden):,} of the rows are hidden in the sheet, as by a filter, and were read "
            f"all the same: {listing(hidden, 5)}. To leave them out, give where or delete them"
        )
    return notes


def on_encoding(table: Table, texts: Sequence[str]) -> list[str]:
    foreign = [text for text in texts if not text.isascii()]
    if not (table.encoding_guessed and foreign):
        return []
    return [note_on_guess(table.encoding, foreign[0], "give encoding")]


def on_coordinates(frame: Frame, coordinates: FloatArray) -> list[str]:
    if frame.in_degrees and not (coordinates % 1).any():
        return [
            "every position is in whole degrees, which lie up to 111 km apart. If minutes and "
            "seconds have columns of their own, head them lat_min, lat_sec, lon_min and lon_sec"
        ]
    if frame.fits_only_swapped(coordinates):
        return [
            "the sites lie outside the area of their coordinate system, but inside it if the two "
            "coordinates are swapped. If they are, give columns, east first"
        ]
    return []


def on_outliers(frame: Frame, coordinates: FloatArray, sites: Sites) -> list[str]:
    distances, far = places.remoteness(sites.positions_km)
    if not far.any():
        return []
    farthest = [sites.names[at] for at in np.argsort(-distances) if far[at]]
    return [
        f"{far.sum():,} of the sites lie far from the rest, up to {distances.max():,.0f} km away, "
        f"and stretch the area served: {listing(farthest, 5)}. To drop them, give crop, such as "
        f"{places.box_text(coordinates[~far], frame)}"
    ]


def on_split_masts(sites: Sites) -> list[str]:
    if (found := places.split_masts(sites.positions_km)) is None:
        return []
    metres, count = found
    return [
        "many sites stand in groups a few metres wide, like the sectors of one mast. To make "
        f"{count:,} sites of these {len(sites):,}, give merge_m {metres}"
    ]
