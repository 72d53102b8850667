"""Demand: a table of traffic by site and hour, or of people by place, into a `Demand`."""

from densecell._support.errors import extra
from densecell._support.public import publish

with extra("sites"):
    from densecell._demandfile.read import read_demand

__all__ = ["read_demand"]
publish(globals(), "densecell")
