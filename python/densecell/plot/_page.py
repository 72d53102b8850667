"""What the reports share: a template into one offline page, and the spelling of numbers."""

from pathlib import Path
from typing import Any

import numpy as np

from densecell._formats.writing import replacing
from densecell._support.errors import extra
from densecell._support.types import ArrayLike


def write_page(file: Path, template: str, **values: Any) -> Path:
    """The template extends page.html, and its script reads the value `data`."""
    with extra("plot"):  # here, so that the other pictures need only Matplotlib
        import jinja2
        from plotly.offline import get_plotlyjs

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("densecell.plot"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"number": _number, "rough": _rough, "percent": _percent, "rate": _rate}
    page = environment.get_template(template).render(plotly=get_plotlyjs(), count=_count, **values)
    with replacing(file) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return file


def listed(values: ArrayLike, decimals: int) -> Any:
    """Rounded, with None for what is not finite, which JSON cannot hold."""
    array = np.asarray(values, dtype=float)
    finite = np.isfinite(array)
    rounded = np.round(np.where(finite, array, 0), decimals)
    entries = (rounded if decimals else rounded.astype(int)).astype(object)
    entries[~finite] = None
    return entries.tolist()


def _count(number: float, noun: str) -> str:
    return f"{_number(number)} {noun}{'' if number == 1 else 's'}"


def _number(value: float) -> str:
    """Three significant digits, and every digit before the point."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _rough(value: float) -> str:
    """Three significant digits, since an estimate deserves no more."""
    return _number(float(f"{value:.3g}"))


def _percent(share: float, decimals: int | None = None) -> str:
    """By default with the decimals that it was given with."""
    if np.isnan(share):
        return "–"
    return f"{100 * share:g}%" if decimals is None else f"{share:.{decimals}%}"


def _rate(bps: float) -> str:
    return f"{bps / 1e6:g} Mbit/s" if bps >= 1e6 else f"{bps / 1e3:g} kbit/s"
