"""Sweeps: study ──► parts and their pieces ──► tables ──► a folder."""

from densecell._support.errors import extra
from densecell._support.public import publish

with extra("sweep"):
    from densecell._sweep.results import load_results
    from densecell._sweep.run import SweepReport, sweep

__all__ = ["SweepReport", "load_results", "sweep"]
publish(globals(), "densecell")
