"""The package among threads, processes and signals."""

import concurrent.futures
import copy
import os
import pickle
import sys

import numpy as np
import pytest

import densecell as dc
from helpers import EXAMPLE_SITES, OPTIMUM, PAPER, ROOT, SLOPES, run_python

PRELUDE = """
import os, signal, threading, time
import numpy as np
import densecell as dc
scenario, design = dc.Scenario(), dc.Design(antennas=91, users=10, pilot_reuse=7)
"""


def test_every_public_object_pickles():
    sites = dc.read_sites(EXAMPLE_SITES, where={"Operator": "Beta"}, margin_km=0.2)
    demand, service = dc.Demand(active_users=4, profile=[1, 0.5]), dc.Service(uplink_bps=1e5)
    plan = dc.plan(PAPER, dc.Sites([[0, 0], [0.2, 0], [0, 0.2]]), demand, service)
    objects = [
        *(demand, service, dc.Downlink(share=0.5), plan, plan.always_on),
        SLOPES,
        OPTIMUM,
        dc.Poisson(50),
        dc.Hexagonal(),
        dc.PowerControl(),
        sites,
        sites.source,
        dc.optimize(PAPER, [3, 1e4]),
        dc.measure(PAPER, sites, drops=2),
        dc.simulate(PAPER, OPTIMUM, sites, drops=2),
        dc.sample(sites),
        dc.theory.alternate(PAPER, 3),
        dc.link.simulate(PAPER, [[1]], [0], [0], blocks=100),
        dc.link.rates([[1]], [0], [0], 2, gain_over_noise=[[1]], power_w=1),
        dc.sweep({"job": "optimize"}, dry_run=True),
    ]
    for original in objects:
        assert pickle.loads(pickle.dumps(original)) == original == copy.deepcopy(original)
        assert "object at 0x" not in repr(original)
    for kind in (dc.InputError, dc.InfeasibleError, dc.DataWarning, dc.PowerLimitWarning):
        restored = pickle.loads(pickle.dumps(kind("why")))
        assert (type(restored), restored.args) == (kind, ("why",))


def test_objects_that_the_first_release_pickled_still_work():
    old = pickle.loads((ROOT / "tests" / "data" / "objects_0.1.0.pickle").read_bytes())
    scenario, sites, best, run = (old[name] for name in ("scenario", "sites", "best", "run"))
    assert old == copy.deepcopy(old)  # comparing reads every field
    assert (scenario.receiver, len(sites), sites.source.crs) == ("zf", 40, "EPSG:4326")
    found = dc.optimize(scenario, 3, layout=old["measured"])
    assert found.energy_efficiency == pytest.approx(best.energy_efficiency)
    again = dc.simulate(scenario, best.design, sites, drops=20, power_control=old["control"])
    assert again.sinr_percentile(5) < run.sinr_percentile(50) < again.sinr_percentile(95)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_computes_the_same():
    code = """
def work():
    rates = dc.link.rates([[1, 2]], [0, 0], [0, 1], 4, threads=2)
    return rates, dc.simulate(scenario, design, drops=4, threads=2)
before = work()
if (child := os.fork()) == 0:
    os._exit(work() != before)
print(os.waitpid(child, 0)[1])
"""
    assert run_python(PRELUDE + code) == "0"


@pytest.mark.parametrize(
    "call",
    [
        "dc.simulate(scenario, design, drops=10**8)",
        "dc.simulate(scenario, design, dc.Poisson(1e6), drops=1000, threads=1)",
        "dc.measure(scenario, dc.Hexagonal(), drops=10**8)",
        "dc.optimize(scenario, bs_density=1, max_antennas=10**6, max_users=300, prune=False)",
        "dc.optimize(scenario, bs_density=np.geomspace(1e-3, 1, 10**6))",
        "dc.optimize(dc.Scenario(receiver='m-mmse'), np.linspace(1, 5, 10**4))",
        "dc.interference(scenario, points, points[:, None] + 1e-4, tolerance=0)",
        "dc.assign_pilots(points.T, np.arange(10**6) % 2, 10**6)",
        "dc.allocate_power(scenario, np.eye(2, 10**6) * 1e40 + 1e-9, [0, 1] + [-1] * 999_998, "
        "np.arange(10**6) % 2, [1000, 1001])",
        "dc.link.rates(points[:2], [0, 1], [0, 0], 64, blocks=10**9)",
    ],
)
def test_ctrl_c_stops_a_call_that_would_take_hours_and_the_next_one_works(call):
    code = f"""
signal.signal(signal.SIGINT, signal.default_int_handler)
points = np.random.default_rng(0).random((10**6, 2))
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {call}
except KeyboardInterrupt:
    print(dc.optimize(scenario, 3).design.antennas)
"""
    assert run_python(PRELUDE + code) == "91"


@pytest.mark.skipif(sys.platform != "linux", reason="needs affinity masks")
@pytest.mark.parametrize(
    "limit",
    [
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])",
        "os.environ['SLURM_CPUS_PER_TASK'] = '1'",
        "os.environ['OMP_NUM_THREADS'] = '1'",
    ],
)
def test_a_job_given_one_core_uses_one_thread(limit):
    assert run_python(f"{PRELUDE}{limit}\nprint(dc._core.default_threads())") == "1"


def test_python_threads_run_during_a_call_and_progress_can_cancel_it():
    """The long call ends only after this thread has finished a call of its own."""
    shares, finished = [], []

    def progress(share):
        shares.append(share)
        if finished:
            raise TimeoutError

    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        long = pool.submit(dc.simulate, PAPER, OPTIMUM, drops=10**8, threads=1, progress=progress)
        finished.extend(pool.map(lambda _: dc.simulate(PAPER, OPTIMUM, drops=20), range(2)))
        assert isinstance(long.exception(), TimeoutError)
    assert finished[0] == finished[1] == dc.simulate(PAPER, OPTIMUM, drops=20)
    assert 0 <= shares[0] <= shares[-1] < 1
    assert (np.diff(shares) >= 0).all()


def test_importing_loads_only_numpy_and_the_core():
    code = "import sys, numpy; before = set(sys.modules); import densecell\n"
    code += "print({n.split('.')[0] for n in set(sys.modules) - before} - sys.stdlib_module_names)"
    assert run_python(code) == "{'densecell'}"


@pytest.mark.parametrize(
    ("module", "name", "extra"),
    [
        ("matplotlib", "plot", "plot"),
        ("pyproj", "read_sites", "sites"),
        ("pyarrow", "sweep", "sweep"),
    ],
)
def test_a_missing_extra_says_what_to_install(module, name, extra):
    code = f"import sys; sys.modules['{module}'] = None; import densecell\n"
    code += "import inspect; inspect.getmembers(densecell)\n"
    code += f"try: densecell.{name}\nexcept ImportError as error: print(error)"
    assert f'pip install ".[{extra}]"' in run_python(code)


@pytest.mark.parametrize(
    "work",
    [
        "dc.simulate(scenario, design, drops=10**6, threads=2)",
        "dc.simulate(scenario, design, drops=10**6, progress=lambda share: time.sleep(0.2))",
        "dc.simulate(scenario, design, drops=1)",
        "dc.optimize(scenario, 3)",
    ],
)
def test_python_exits_cleanly_while_a_daemon_thread_works(work):
    script = f"""
def work():
    while True:
        {work}
class SlowToGo:
    def __del__(self, sleep=time.sleep):
        sleep(0.4)
os.slow = SlowToGo()
threading.Thread(target=work, daemon=True).start()
time.sleep(0.2)
print("bye")
"""
    assert run_python(PRELUDE + script) == "bye"


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_running_out_of_memory_says_what_to_do():
    script = """
import resource
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**8,) * 2)
try:
    dc.simulate(scenario, design, dc.Poisson(1e7), drops=1, threads=1)
except MemoryError as error:
    print(error)
"""
    assert "try fewer cells" in run_python(PRELUDE + script)
