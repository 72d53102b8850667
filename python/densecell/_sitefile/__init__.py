"""Site lists: file ──► table ──► coordinates ──► plane ──► merged sites, and back to a file."""

from densecell._support.errors import extra
from densecell._support.public import publish

with extra("sites"):
    from densecell._sitefile.read import read_sites
    from densecell._sitefile.write import write_sites

__all__ = ["read_sites", "write_sites"]
publish(globals(), "densecell")
