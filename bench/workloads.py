"""What several benchmarks share."""

import subprocess
import sys

import numpy as np

import densecell as dc

PAPER = dc.Scenario()
SITE_DENSITY = 4.6  # per km², as on hexagons 500 m apart


def design(users: int) -> dc.Design:
    return dc.Design(antennas=400, users=users, pilot_reuse=2)


def clustered(sites: int) -> dc.Drop:
    """Half the sites in cities of 1,000, each a thousand times denser than the land between."""
    rng, side = np.random.default_rng(0), (sites / 2) ** 0.5
    land = side * rng.random((sites // 2, 2))
    cities = side * rng.random((sites // 2000, 1, 2)) + rng.random((sites // 2000, 1000, 2))
    return dc.sample(dc.Sites(np.vstack([land, *cities])), users=10)


def random_list(count: int) -> dc.Sites:
    side = (count / SITE_DENSITY) ** 0.5
    positions = np.random.default_rng(0).uniform(0, side, (count, 2))
    return dc.Sites(positions, region=(0, 0, side, side))


def python(code: str) -> str:
    done = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True)
    return done.stdout


def figures_and_peak(code: str) -> tuple[list[float], int]:
    """The numbers that the code prints in a new process, and that one's peak bytes. Linux only."""
    printed = python(f"{code}\nprint(open('/proc/self/status').read())")
    figures, _, status = printed.partition("Name:")
    return list(map(float, figures.split())), 1024 * int(status.partition("VmHWM:")[2].split()[0])


def peak_bytes(code: str) -> int:
    return figures_and_peak(f"import densecell as dc\n{code}")[1]
