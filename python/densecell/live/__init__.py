"""An operator's own network: its cells, counters and meters, and what follows from them."""

from densecell._support.errors import extra
from densecell._support.public import publish

with extra("live"):
    from densecell.live._network import Network

__all__ = ["Network"]
publish(globals(), __name__)
