"""The warnings behind a sweep's rows: counted, stored with each part, and told once."""

import collections
import json
import re
from collections.abc import Collection
from typing import TypeAlias

from densecell._support.errors import DataWarning, Notice, PowerLimitWarning, warn

Tally: TypeAlias = collections.Counter[Notice]  # how many rows each is about

_CATEGORIES = {category.__name__: category for category in (DataWarning, PowerLimitWarning)}


def encoded(tally: Tally) -> str:
    return json.dumps(sorted([kind.__name__, text, rows] for (kind, text), rows in tally.items()))


def decoded(data: bytes) -> Tally:
    """No checksum covers it, since the rows hold the same messages."""
    try:
        tally: Tally = collections.Counter()
        for kind, text, rows in json.loads(data):
            tally[Notice(_CATEGORIES.get(kind, UserWarning), str(text))] = int(rows)
        return tally
    except (ValueError, TypeError):
        return collections.Counter()


def tell(tally: Tally, told: Collection[Notice]) -> None:
    """One warning for all the messages that differ only in their numbers."""
    kinds: dict[str, list[Notice]] = {}
    for notice in sorted(tally.keys() - told, key=lambda notice: notice.message):
        kinds.setdefault(re.sub(r"-?\d[\d.,e+-]*", "", notice.message), []).append(notice)
    for first, *others in kinds.values():
        rows, alike = tally[first], sum(tally[notice] for notice in others)
        more = f". The message column has {alike:,} more of this kind" if alike else ""
        warn(f"in {rows:,} of the sweep's rows, {first.message}{more}", first.category)
