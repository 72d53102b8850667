"""Who can take a cell's traffic: by the operator's relations, or else by the channel."""

import dataclasses

import pandas as pd

from densecell._support.errors import InputError, listing
from densecell.live._network import Network

UNCHECKED = "its coverage was not checked"
_NO_ANCHOR = "it has no relation to a coverage cell"


@dataclasses.dataclass(frozen=True, eq=False)
class Relations:
    """What a back-test needs to know of the overlaps.

    Attributes:
        table: `cell`, `neighbour`, `share`, and `given`, which is true for the operator's own
            shares. Only cells that may sleep have rows.
        reasons: By cell: why a capacity cell has no rows, or else `UNCHECKED` if that applies.
    """

    table: pd.DataFrame
    reasons: pd.Series


def relations_of(network: Network, threads: int | None = None) -> Relations:
    if network.relations is None or "share" not in network.relations:
        raise InputError("relations with a share column are needed")
    role = network.cells.set_index("cell")["role"]
    rows = network.relations.query("share > 0")[["cell", "neighbour", "share"]]
    if lacking := role.index[role.isna() & role.index.isin(rows["cell"])].tolist():
        raise InputError(f"cells need a role, or a site and a carrier: {listing(lacking, 5)}")
    own, other = rows["cell"].map(role), rows["neighbour"].map(role)
    anchored = rows["cell"][(own == "capacity") & (other == "coverage")]
    table = rows[rows["cell"].isin(anchored) & (other != "ignore")].assign(given=True)
    reasons = pd.Series(_NO_ANCHOR, role.index[role == "capacity"])
    return Relations(
        table.reset_index(drop=True), reasons.mask(reasons.index.isin(anchored), UNCHECKED)
    )
