"""What `link.rates` and `link.clusters` take and refuse, and the examples that use them."""

import concurrent.futures
import re
import subprocess
import sys

import numpy as np
import pytest

import densecell as dc
from densecell import link
from helpers import ROOT

SNR = np.array([[9.0, 1, 2], [3, 8, 1]])
JOB = {"received_snr": SNR, "serving": [0, 1, 0], "pilots": [0, 0, 1], "antennas": 3, "blocks": 40}
DOWN = {"gain_over_noise": SNR, "power_w": 1}
ALL = np.ones((2, 3), bool)


def matrices(last):
    given = np.tile(np.eye(3, dtype=complex), (2, 3, 1, 1))
    given[1, 2] = last
    return {"correlation": given}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"received_snr": SNR * np.nan}, "received_snr.*nan"),
        ({"received_snr": -SNR}, "received_snr.*-9 for site 0 and user 0"),
        ({"received_snr": SNR * 2e9}, "received_snr.*100 dB"),
        ({"received_snr": SNR * 1e9, "angles_deg": SNR, "pilot_gain": 1e6}, "pilot_gain.*120 dB"),
        ({"received_snr": 0 * SNR + 9e9, "angles_deg": SNR, "antennas": 64}, "total.*120 dB"),
        ({"received_snr": SNR[0]}, "received_snr.*shape"),
        ({"received_snr": SNR[:0]}, "received_snr.*not empty"),
        ({"received_snr": SNR.T}, "pilots.*shape"),
        ({"serving": [0, 2, 0]}, "serving.*2"),
        ({"serving": [0, -2, 0]}, "serving.*-2"),
        ({"serving": [0, 0.5, 0]}, "serving.*0.5"),
        ({"serving": [True, False, True]}, "serving.*shape"),
        ({"serving": ALL.T}, "serving.*shape"),
        ({"serving": 2 * ALL}, "serving.*mask"),
        ({"serving": np.ma.array(ALL, mask=SNR > 8)}, "serving.*masked"),
        ({"serving": [[0], [0, 1]]}, "serving"),
        ({"pilots": [0, -1, 0]}, "pilots.*-1"),
        *(({"antennas": bad}, f"antennas.*{bad}") for bad in (0, -1, 2.5, True, 1025)),
        ({"receiver": "mmse"}, "receiver.*m-mmse"),
        ({"combining": "lsfd"}, "combining.*local"),
        ({"bound": "uatf"}, "bound.*hardening"),
        ({"bound": "ergodic", "combining": "local"}, "bound.*hardening"),
        ({"pilot_gain": 0}, "pilot_gain"),
        ({"blocks": 1}, "blocks"),
        ({"blocks": 10**10}, "blocks"),
        ({"seed": -1}, "seed"),
        ({"threads": -1}, "threads"),
        ({"spread_deg": 5}, "spread_deg needs angles_deg"),
        ({"angles_deg": SNR, "spread_deg": -1}, "spread_deg"),
        ({"angles_deg": SNR * np.inf}, "angles_deg.*inf"),
        ({"angles_deg": SNR.T}, "angles_deg.*shape"),
        ({"angles_deg": SNR} | matrices(np.eye(3)), "only one of"),
        ({"correlation": np.eye(3)}, "correlation.*shape"),
        ({"correlation": "identity"}, "correlation.*complex"),
        (matrices(2 * np.eye(3)), "trace.*site 1 and user 2"),
        (matrices(np.tri(3)), "conjugate transpose"),
        (matrices(np.eye(3) * np.nan), "finite"),
        (matrices(np.diag([2, 1.01, -0.01])), "negative eigenvalue"),
        (matrices([[1, 2j, 0], [-2j, 1, 0], [0, 0, 1]]), "negative eigenvalue"),
        ({"receiver": "zf", "antennas": 2}, "zero-forcing.*Site 0 has 2 users"),
        ({"receiver": "zf", "pilots": [0, 1, 0]}, "zero-forcing.*on 1 pilots"),
        ({"receiver": "zf", "serving": ALL}, "zero-forcing needs one site"),
        ({"power_w": 1}, "together"),
        ({"precoder_norm": "block"}, "need a downlink"),
        ({"data_symbols": 100}, "data_symbols"),
        (DOWN | {"data_symbols": 100}, "data_symbols needs.*block"),
        (DOWN | {"data_symbols": 0, "precoder_norm": "block"}, "data_symbols.*0"),
        (DOWN | {"data_symbols": 9, "precoder_norm": "block", "serving": ALL}, "one site"),
        (DOWN | {"power_w": -10}, "power_w.*dBm"),
        (DOWN | {"power_w": SNR}, "power_w.*shape"),
        (DOWN | {"power_w": [1, 1, 1], "combining": "local"}, "power_w.*shape"),
        (DOWN | {"gain_over_noise": -SNR}, "gain_over_noise.*dB"),
        (DOWN | {"received_snr": SNR - 1}, "above 0 wherever"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(dc.InputError, match=words):
        link.rates(**JOB | change)


def test_clusters_refuses_too():
    for snr, pilots in (-SNR, [0, 0, 1]), (SNR, [0, 0]), (SNR, [0, -1, 0]), (SNR[:0], [0, 0, 1]):
        with pytest.raises(dc.InputError, match="received_snr|pilots"):
            link.clusters(snr, pilots)


@pytest.mark.parametrize("spread_deg", [0, 0.5, 3])
def test_nearly_singular_correlation_at_the_limit_of_the_snr(spread_deg):
    """A nudge to the pilot gain moves the rates by their rounding errors alone."""
    job = JOB | {"received_snr": SNR * 1.3e8, "antennas": 64, "angles_deg": 5 * SNR}
    first, second = (link.rates(**job, spread_deg=spread_deg, pilot_gain=g) for g in (10, 10.001))
    assert first.uplink.mean == pytest.approx(second.uplink.mean, abs=0.01)


def test_what_would_not_fit_in_memory_is_refused():
    snr = np.ones((100, 100))
    with pytest.raises(dc.InputError, match="gigabytes"):
        link.rates(snr, snr > 0, np.arange(100), 1024, angles_deg=snr)


@pytest.mark.parametrize(("sites", "users", "antennas"), [(1000, 200, 4), (1, 10, 512)])
def test_the_limits_lie_above_large_studies(sites, users, antennas):
    rng, pilots = np.random.default_rng(0), np.arange(users) % 10
    places = rng.uniform(0, 30, (sites + users, 2)) @ [1, 1j]
    snr = 1e4 / (1 + abs(places[:sites, None] - places[sites:])) ** 3
    job = {"angles_deg": rng.uniform(-90, 90, snr.shape), "receiver": "p-mmse", "blocks": 2}
    found = link.rates(snr, link.clusters(snr, pilots), pilots, antennas, **job)
    assert (found.uplink.mean > 0.1).all()


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
        lambda array: array.astype(np.float32),
        lambda array: array.astype(np.int16),
    ],
)
@pytest.mark.parametrize("serving", [[0, 1, 0], [[1, 1, 0], [0, 1, 1]]])
def test_any_form_of_an_array_gives_the_same_bits(form, serving):
    job = JOB | DOWN | {"serving": serving, "power_w": [1, 2, 3]}
    for fading in {"angles_deg": 10 * SNR}, {"correlation": matrices(1)["correlation"].real}:
        given = job | fading
        changed = {key: form(np.array(each)) for key, each in given.items() if np.ndim(each)}
        assert link.rates(**given | changed) == link.rates(**given)
    assert (link.clusters(form(SNR), form(np.arange(3))) == link.clusters(SNR, range(3))).all()


def test_only_the_sharing_of_pilots_matters_and_the_seed_does():
    assert link.rates(**JOB | {"pilots": [2**60, 2**60, 5]}) == link.rates(**JOB)
    assert link.rates(**JOB, seed=2**40) != link.rates(**JOB)


def test_python_threads_and_the_table():
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: link.rates(**JOB | DOWN), range(2))
    assert first == second == link.rates(**JOB | DOWN, threads=1)
    assert len(first.to_pandas()) == 3
    assert first[1].downlink.mean == first.downlink.mean[1]


def test_progress_can_cancel():
    def progress(share):
        raise TimeoutError(share)

    with pytest.raises(TimeoutError) as caught:
        link.rates(**JOB | {"blocks": 10**9}, progress=progress)
    assert 0 <= caught.value.args[0] < 1


@pytest.mark.parametrize(("name", "rows"), [("textbook", 10), ("cell_free", 6)])
def test_the_examples(name, rows, tmp_path):
    command = [sys.executable, "-W", "error", ROOT / "examples" / f"{name}.py", "1", "--quick"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert len(re.findall(r"\d\.\d+ *$", printed, re.MULTILINE)) >= rows
    assert (tmp_path / f"{name}.png").stat().st_size > 10_000
