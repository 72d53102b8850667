"""Records whose arrays share their first axes, and so make a table."""

import copy
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from densecell._support import convert
from densecell._support.errors import extra
from densecell._support.record import Record, field_names, html_table
from densecell._support.types import Shape

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 10


class Tabular(Record):
    """A record that can be indexed, and turned into a DataFrame.

    Its arrays, nested records and tuples of histograms have an entry for each row. Its other fields
    hold for all rows. A class lists its exceptions in the two attributes below, with no
    annotation, which would put them among its fields.
    """

    _with_last_axes: ClassVar[Mapping[str, int]] = {}  # how many, after those of the rows
    _not_by_row: ClassVar[frozenset[str]] = frozenset()

    # Python would otherwise iterate by indexing. With no length either, a record stays one object
    # to NumPy and pandas, and is always true.
    __iter__ = None

    def _by_row(self) -> dict[str, Any]:
        names = (name for name in field_names(type(self)) if name not in self._not_by_row)
        return {name: getattr(self, name) for name in names}

    def _row_shape(self) -> Shape:
        shapes = []
        for name, value in self._by_row().items():
            if isinstance(value, Tabular | np.ndarray):
                shape = value._row_shape() if isinstance(value, Tabular) else value.shape
                shapes.append(shape[: len(shape) - self._with_last_axes.get(name, 0)])
        return np.broadcast_shapes(*shapes)

    def __getitem__(self, key: Any) -> Self:
        """Some rows, chosen as in NumPy: by numbers, slices or a mask."""
        shape = self._row_shape()
        if not shape:
            raise TypeError(f"this {type(self).__name__} is a single one, and cannot be indexed")
        key = key if isinstance(key, tuple) else (key,)
        if any(isinstance(each, str) for each in key):
            raise TypeError("an index chooses rows. Fields are attributes, or columns of to_pandas")
        np.broadcast_to(False, shape)[key]  # NumPy's own errors, for the rows' axes alone
        return self._rows(shape, key, 0)

    def _rows(self, shape: Shape, key: tuple[Any, ...], last_axes: int) -> Self:
        part = copy.copy(self)
        for name, value in self._by_row().items():
            axes = last_axes + self._with_last_axes.get(name, 0)
            if isinstance(value, Tabular):
                part._set(name, value._rows(shape, key, axes))
            elif isinstance(value, np.ndarray) and value.ndim > axes:
                whole = np.broadcast_to(value, shape + value.shape[value.ndim - axes :])
                chosen = whole[key + (slice(None),) * axes]
                part._set(name, convert.shaped(chosen, chosen.shape))
            elif isinstance(value, tuple) and name.startswith("_"):
                places = np.arange(len(value)).reshape(shape)[key]
                part._set(name, tuple(value[place] for place in np.ravel(places)))
        return part

    def _columns(self) -> dict[str, Any]:
        """The public fields with one number in each row, and those of nested records."""
        columns: dict[str, Any] = {}
        for name, value in self._by_row().items():
            if isinstance(value, Tabular) and name not in self._with_last_axes:
                columns |= value._columns_as(name)
            elif not (name.startswith("_") or name in self._with_last_axes or value is None):
                columns[name] = value
        return columns

    def _columns_as(self, field: str) -> dict[str, Any]:
        """The columns that this record adds to another, of which it is a field."""
        return self._columns()

    def to_pandas(self) -> "pd.DataFrame":
        """A table with a row for each entry, whose columns are named as a sweep's are.

        Fields with a further axis, such as `per_site`, are left out.

        Returns
        -------
        pandas.DataFrame
            A copy. Its index is each entry's place, with a level for each axis.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        with extra("sweep"):
            import pandas as pd

        shape = self._row_shape()
        columns = {name: np.broadcast_to(v, shape).ravel() for name, v in self._columns().items()}
        index = pd.MultiIndex.from_product(list(map(range, shape))) if len(shape) > 1 else None
        return pd.DataFrame(columns, index=index, copy=True)

    def _repr_html_(self) -> str:
        shape, name = self._row_shape(), type(self).__name__
        if not shape:
            return html_table(name, [], list(self._columns().items()))
        size, half = math.prod(shape), _ROWS_SHOWN // 2
        shown = np.arange(size) if size <= _ROWS_SHOWN else np.r_[:half, size - half : size]
        places = np.unravel_index(shown, shape)
        columns = self._columns()
        labels = [", ".join(map(str, place)) for place in zip(*places, strict=True)]
        cells = [np.broadcast_to(values, shape)[places].tolist() for values in columns.values()]
        rows = list(zip(labels, *cells, strict=True))
        if size > _ROWS_SHOWN:
            rows.insert(half, ("…",) * (1 + len(columns)))
        return html_table(f"{name} of shape {shape}", ["", *columns], rows)
