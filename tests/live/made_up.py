"""The example's made-up network, whose true watts are known."""

import runpy

from helpers import ROOT

WATTS = ["idle_w", "load_w", "sleep_w"]
_SCRIPT = runpy.run_path(str(ROOT / "examples" / "made_up_network.py"))
make, write = _SCRIPT["make"], _SCRIPT["write"]


def tables(**options):
    """The truth about the cells; then the cells as the operator knows them, counters and meters."""
    truth, counters, meters = make(**options)
    hidden = [*WATTS, "site_w", "shift_h", "number", "sector", "band"]
    return truth, truth.drop(columns=hidden), counters, meters
