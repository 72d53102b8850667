"""Reading and fitting an operator's exports: 100,000 cells over two weeks, against a tenth."""

from conftest import Race
from live_exports import against_a_tenth

KNOWN = ["cell", "site", "meter", "radio", "antennas", "power_dbm", "earfcn"]
JOB = """
import time
from densecell import live
start = time.process_time()
network = live.Network(*{paths!r})
read = time.process_time()
live.fit_hardware(network)
print(read - start, time.process_time() - read)
"""


def test_ten_times_the_cells(race: Race) -> None:
    """Process time counts."""
    (read, fit), tenth, peak = against_a_tenth(race, JOB, lambda cells: cells[KNOWN])
    detail = f"{read:.1f} s to read and {fit:.1f} s to fit; {tenth[0]:.1f} s and {tenth[1]:.1f} s"
    ratio = (read + fit) / sum(tenth)
    race.report("Watts of 100,000 cells, against a tenth", ratio, detail, most=12)
    race.report("Its process's memory", peak / 1e9, "", most=6, unit=" GB")
