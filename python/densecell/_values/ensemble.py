"""The user's own point process."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from densecell import _core
from densecell._support import convert
from densecell._support.errors import InputError, located
from densecell._support.types import ArrayLike, FloatArray
from densecell._values.layouts import Hexagonal, Layout, Poisson, Sites, warn_of_unit

if TYPE_CHECKING:
    from densecell._values.regions import RegionLike


class Ensemble:
    """Realisations of your own point process: drop n has the sites of entry n.

    Standard errors take the entries to be independent, so `simulate` uses each at most once.

    Parameters
    ----------
    positions_km : sequence of arrays of shape (sites, 2)
        The entries may differ in length. None may be empty, or hold one point twice.
    wrap_km : float or (float, float), optional
        The side, or the width and height, of a torus with a corner at (0, 0). Every site must lie
        on it. Nothing outside interferes, as in `Poisson(far_field=False)`.
    region : optional
        In place of `wrap_km`: the area that every entry serves, as in `Sites`. Sites outside are
        dropped. By default it is the convex hull of all the entries together.

    Examples
    --------
    >>> own = dc.Ensemble([[[1, 1]], [[0, 0], [1, 1], [0.5, 1.5]]], wrap_km=2)
    >>> len(own), own.bs_density
    (2, 0.5)
    """

    _computed_by_core = ("positions_km", "wrap_km", "area_km2", "bs_density", "__len__")

    def __init__(
        self,
        positions_km: Iterable[ArrayLike],
        wrap_km: float | tuple[float, float] | None = None,
        *,
        region: "RegionLike | None" = None,
    ) -> None:
        entries = _entries_from(positions_km)
        rings: list[FloatArray] = []
        if wrap_km is not None and region is not None:
            raise InputError("give wrap_km or region, not both: a torus has no edge")
        if region is not None and entries:
            entries, rings = _within(region, entries)
        self.__setstate__({"entries": entries, "wrap_km": torus_sides(wrap_km), "rings_km": rings})
        warn_of_unit(self.positions_km[0], self.bs_density, self.area_km2)

    def __getstate__(self) -> dict[str, Any]:
        return self._state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._state = state
        for entry in state["entries"]:
            entry.flags.writeable = False
        self._entries = _core.Entries(state["entries"], state["rings_km"], state["wrap_km"])

    def __len__(self) -> int:
        return len(self._state["entries"])

    def __repr__(self) -> str:
        sites = self.bs_density * self.area_km2
        return f"<Ensemble: {len(self):,} drops of {sites:.5g} sites in {self.area_km2:.5g} km²>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Ensemble):
            return NotImplemented
        return self._geometry() == other._geometry()

    def __hash__(self) -> int:
        return hash(self._geometry())

    def _geometry(self) -> tuple[object, ...]:
        arrays = (*self.positions_km, *self._state["rings_km"])
        return len(self), self.wrap_km, *(array.tobytes() for array in arrays)

    @property
    def positions_km(self) -> tuple[FloatArray, ...]:
        """Each entry's sites, of shape (sites, 2)."""
        return tuple(self._state["entries"])

    @property
    def wrap_km(self) -> float | tuple[float, float] | None:
        """The torus's side, or its width and height if they differ. None in a region."""
        sides: tuple[float, float] | None = self._state["wrap_km"]
        return sides[0] if sides and sides[0] == sides[1] else sides

    @property
    def area_km2(self) -> float:
        """Of the torus or the region."""
        return self._entries.area_km2()

    @property
    def bs_density(self) -> float:
        """The mean number of sites in an entry, per km²."""
        return self._entries.bs_density()


def _entries_from(given: object) -> list[FloatArray]:
    if isinstance(given, str | bytes | Mapping) or not np.iterable(given):
        raise convert.refuse("positions_km", "a list of arrays of shape (sites, 2)", given)
    entries, sites = [], 0
    for number, entry in enumerate(given):  # a generator may never end
        with located(f"entry {number}"):
            points = convert.points("positions_km", entry, "sites")
        convert.check_count("sites in all entries", sites := sites + max(1, len(points)))
        entries.append(points.copy())
    return entries


def torus_sides(wrap_km: object) -> tuple[float, float] | None:
    if wrap_km is None:
        return None
    sides = convert.reals("wrap_km", wrap_km)
    if sides.shape not in ((), (2,)):
        raise convert.refuse("wrap_km", "a number, or a width and a height", wrap_km)
    width, height = np.broadcast_to(sides, 2).tolist()
    return width, height


def _within(region: object, entries: list[FloatArray]) -> tuple[list[FloatArray], list[FloatArray]]:
    """The entries without their sites outside a region, and its rings."""
    from densecell._values.regions import apply_region

    rings, inside = apply_region(region, np.concatenate(entries))
    masks = np.split(inside, np.cumsum([len(entry) for entry in entries[:-1]], dtype=np.intp))
    for number, mask in enumerate(masks):
        if mask.size and not mask.any():
            raise InputError(f"region must hold a site, but all of entry {number} lie outside it")
    return [entry[mask] for entry, mask in zip(entries, masks, strict=True)], rings


AnyLayout: TypeAlias = Layout | Ensemble


def checked_any_layout(layout: AnyLayout) -> AnyLayout:
    return convert.instance("layout", layout, Poisson, Hexagonal, Sites, Ensemble)
