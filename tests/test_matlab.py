"""The MEX gateway, in Octave. It links the installed package's library."""

import json
import os
import re
import subprocess

import numpy as np
import pytest
from pytest import approx

import densecell as dc
from helpers import ROOT, columns, program


@pytest.fixture(scope="module")
def octave(tmp_path_factory):
    """Runs code where the gateway has been built, and returns what it printed."""
    program("mkoctfile")  # of the package octave-dev
    folder = tmp_path_factory.mktemp("gateway")

    # The compiler's flags: optimising the gateway would take most of this file's time.
    environment = {**os.environ, "CXXFLAGS": "-O0"}

    def run(code):
        (folder / "snippet.m").write_text(code)
        command = ["octave-cli", "--norc", "--no-history", "--quiet", "snippet.m"]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run(f"addpath('{ROOT / 'matlab'}'); build_densecell")
    return run


def numbers(octave, code, expression):
    """Through text, since JSON from Octave loses small numbers."""
    return np.loadtxt(octave(f"{code}\ndlmwrite(stdout, {expression}, ' ')").splitlines())


def test_the_papers_optimum(octave):
    best = json.loads(octave("disp(jsonencode(densecell('optimize', [], struct('sinr', 3))))"))
    assert (best["design"]["antennas"], best["design"]["users"]) == (91, 10)
    assert best["design"]["pilot_reuse"] == approx(7.08, abs=0.005)
    assert best["energy_efficiency"] == approx(10.156e6, abs=500)


@pytest.mark.parametrize(("cap", "binds"), [(64, True), (92, False)])
def test_a_cap_binds_without_being_reached(octave, cap, binds):
    call = f"densecell('optimize', [], struct('sinr', 3, 'max_antennas', {cap}))"
    best = json.loads(octave(f"disp(jsonencode({call}))"))
    assert best["design"]["antennas"] < cap
    assert (best["max_antennas_binds"], best["max_users_binds"]) == (binds, False)


def test_the_textbook(octave):
    code = f"""
        snr = csvread('{ROOT}/tests/data/textbook_snr.csv');
        book = csvread('{ROOT}/tests/data/textbook_users.csv', 1, 0);
        given = {{struct('impairment', 0), snr, book(:, 1) + 1, int32(book(:, 2)' + 1)}};
        options = struct('antennas', 24, 'pilot_gain', 6);
        up = densecell('sinr_from_gains', given{{:}}, options);
        options.gain_over_noise = snr;
        options.power_w = 1;
        down = densecell('downlink_sinr_from_gains', given{{:}}, options);
    """
    up, down = numbers(octave, code, "0.97 * log2(1 + [up, down])").T
    assert up == approx(columns("textbook_users")["uplink_mrc"], rel=1e-9)
    assert down == approx(columns("textbook_users")["downlink_mrc"], rel=1e-9)


def test_pilots_and_powers_agree_with_python(octave):
    code = """
        s = struct('receiver', 'm-mmse'); snr = [10 8 .5 3; 1 2 10 6]; serving = [1 1 2 2];
        pilots = densecell('assign_pilots', [], snr, serving, 3);
        given = {s, snr, serving, pilots};
        shares = densecell('allocate_power', given{:});
        sinr = densecell('sinr_from_gains', given{:}, struct('data_share', shares));
        down = struct('goal', 'max-product', 'gain_over_noise', snr, 'cell_power_w', 2);
        watts = densecell('allocate_power', given{:}, down);
    """
    pilots, shares, sinr, watts = numbers(octave, code, "[pilots, shares, sinr, watts]").T
    snr = [[10, 8, 0.5, 3], [1, 2, 10, 6]]
    given = dc.Scenario(receiver="m-mmse"), snr, [0, 0, 1, 1], pilots - 1, 64
    assert pilots.tolist() == [3, 2, 3, 1]
    assert shares == approx(dc.allocate_power(*given))
    assert sinr == approx(dc.sinr_from_gains(*given, data_share=shares))
    down = {"goal": "max-product", "gain_over_noise": snr, "cell_power_w": 2}
    assert watts == approx(dc.allocate_power(*given, **down))


def test_an_interferer_and_antennas_by_site(octave):
    code = "snr = single([8 2 1; 3 9 4]); options = struct('antennas', [8 4]);"
    call = "densecell('sinr_from_gains', [], snr, [1 2 0], 1:3, options)"
    expected = dc.sinr_from_gains(
        dc.Scenario(), [[8, 2, 1], [3, 9, 4]], [0, 1, -1], [0, 1, 2], [8, 4]
    )
    assert numbers(octave, code, call) == approx(expected)


def test_sites_on_a_preset_agree_with_python(octave):
    code = """
        s = struct('preset', 'urban-macro', 'carrier_ghz', 2.6, 'receiver', 'mrc');
        sites = struct('kind', 'sites', 'positions_km', [0 0; .5 .1; .1 .4], ...
                       'azimuths_deg', [10 200; 90 NaN; 0 120], 'heights_m', [20 NaN 30]);
        gains = densecell('channel_gains', s, sites, [.1 .2; .3 0], struct('seed', 4, 'drop', 3));
        design = struct('antennas', 32, 'users', 2, 'pilot_reuse', 2, 'snr', 3);
        run = densecell('simulate', s, design, ...
            sites, struct('drops', 5, 'seed', 1, 'power_control', struct('max_dbm', 10), ...
                          'downlink', struct('share', .5), 'service', struct('uplink_bps', 3e6)));
    """
    scenario = dc.Scenario.preset("urban-macro", carrier_ghz=2.6, receiver="mrc")
    sites = dc.Sites(
        [[0, 0], [0.5, 0.1], [0.1, 0.4]],
        azimuths_deg=[[10, 200], [90], [0, 120]],
        heights_m=[20, None, 30],
    )
    gains = dc.channel_gains(scenario, sites, [[0.1, 0.2], [0.3, 0]], seed=4, drop=2)
    assert numbers(octave, code, "gains") == approx(gains, rel=1e-12, abs=0)
    run = dc.simulate(
        scenario,
        dc.Design(antennas=32, users=2, pilot_reuse=2, snr=3),
        sites,
        drops=5,
        seed=1,
        power_control=dc.PowerControl(max_dbm=10),
        downlink=dc.Downlink(share=0.5),
        service=dc.Service(uplink_bps=3e6),
    )
    figures = "[run.energy_efficiency.mean; run.coverage.stderr; run.downlink.sinr_percentile(5); "
    assert numbers(octave, code, figures + "run.per_site.spectral_efficiency]") == approx(
        [
            run.energy_efficiency.mean,
            run.coverage.stderr,
            run.downlink.sinr_percentile(5),
            *run.per_site.spectral_efficiency,
        ]
    )


def test_optimizing_on_a_layout_with_slopes(octave):
    code = """best = densecell('optimize', struct('near_slopes', [.01 2; .1 3]), ...
        struct('sinr', 3, 'bs_density', 9, 'layout', struct('kind', 'hexagonal')));"""
    scenario = dc.Scenario(near_slopes=[(0.01, 2), (0.1, 3)])
    best = dc.optimize(scenario, 3, bs_density=9, layout=dc.Hexagonal())
    assert numbers(octave, code, "best.energy_efficiency") == approx(best.energy_efficiency)


MISTAKES = {
    "": "first argument",
    "'optimise', []": "one of optimize",
    "'optimize'": "usage",
    "'optimize', [], [], []": "usage",
    "'optimize', 3": "scenario must be a single struct",
    "'optimize', struct('sectors', {1, 3})": "1x2 struct",
    "'optimize', struct('impairmen', 0)": "unknown field 'impairmen'",
    "'optimize', struct('impairment', 2)": "impairment must",
    "'optimize', struct('receiver', '%s%n')": "got '%s%n'",
    "'optimize', struct('sectors', 2.5)": "whole",
    "'optimize', struct('sectors', NaN)": "whole",
    "'optimize', struct('sectors', true)": "logical",
    "'optimize', [], struct('sinr', [1 2])": "single value",
    "'optimize', [], struct('seed', 0)": "seed must be left out",
    "'optimize', [], struct('sinr', 1000)": "^densecell:InfeasibleError",
    "'simulate', [], struct('users', 1), poisson": "needs the field antennas",
    "'simulate', [], design, struct('kind', 'poisson', 'rings', 2)": "unknown field 'rings'",
    "'simulate', [], design, poisson, struct('seed', -1)": "at least 0",
    "'simulate', [], design, poisson, struct('downlink', struct('x', 1))": "options.downlink",
    "'channel_gains', [], poisson, ones(2, 3)": "two columns",
    "'channel_gains', [], poisson, [1 1; NaN 1]": "position 1 .*counts from 0",
    "'channel_gains', [], poisson, [1 1], struct('drop', 0)": "drop must be .* from 1",
    "'sinr_from_gains', [], sparse(eye(2)), 1:2, 1:2": "sparse",
    "'sinr_from_gains', [], 1i * eye(2), 1:2, 1:2": "complex",
    "'sinr_from_gains', [], ones(2, 2, 2), 1:2, 1:2": "2x2x2",
    "'sinr_from_gains', [], ones(3, 2), 1:3, 1:3": "a column for each of the 3 users",
    "'sinr_from_gains', [], eye(2), [1 3], 1:2": "serving must be from 0 to 2, got 3",
    "'sinr_from_gains', [], eye(2), 1:2, 0:1": "pilots must be from 1",
    "'sinr_from_gains', [], eye(2), 1:2, 1": "pilots must be as long",
    "'downlink_sinr_from_gains', [], eye(2), 1:2, 1:2": "needs the field gain_over_noise",
    "'downlink_sinr_from_gains', [], eye(2), 1:2, 1:2, struct('gain_over_noise', 1:4)": "size",
}
GOOD = """
    design = struct('antennas', 8, 'users', 1, 'pilot_reuse', 1);
    poisson = struct('kind', 'poisson', 'cells', 9);
"""


def test_mistakes_are_errors(octave):
    report = "disp('none'); catch e; disp([e.identifier ' ' e.message]); end\n"
    code = "".join(f"try; densecell({arguments}); {report}" for arguments in MISTAKES)
    for line, pattern in zip(octave(GOOD + code).splitlines(), MISTAKES.values(), strict=True):
        assert re.match("densecell:(Input|Infeasible)Error", line)
        assert re.search(pattern, line)


def test_any_value_anywhere_gives_a_result_or_our_error(octave):
    code = """
        odd = {[], '', 'ab', ['a'; 'b'], {}, {1}, struct(), struct('a', {}), @sin, true, 1i, ...
               -1, 1e300, sparse(1), sparse(true), zeros(0, 2), single([]), ones(1, 1, 2), ...
               NaN, eye(2), intmax('uint64'), containers.Map(), inputParser()};
        link = struct('gain_over_noise', eye(2), 'power_w', 1, 'antennas', 8);
        sites = struct('kind', 'sites', 'positions_km', [0 0; 0 1; 1 0], 'region_km', [], ...
                       'azimuths_deg', [], 'heights_m', []);
        s = struct('near_slopes', [], 'preset', [], 'spread_pilots', [], 'receiver', []);
        calls = {{'optimize', s, struct('sinr', 3, 'bs_density', [])}, ...
                 {'simulate', [], design, poisson, struct('drops', 1, 'service', [])}, ...
                 {'channel_gains', [], sites, [1 1], struct('seed', 1)}, ...
                 {'downlink_sinr_from_gains', [], eye(2), 1:2, 1:2, link}};
        function attempt(call)
            try; densecell(call{:}); catch e; disp(e.identifier); end
        end
        for c = calls; for at = 1:numel(c{1}); for value = odd
            call = c{1}; call(at) = value; attempt(call);
            if isstruct(c{1}{at}); for name = fieldnames(c{1}{at})'
                call = c{1}; call{at}.(name{1}) = value{1}; attempt(call);
            end; end
        end; end; end
    """
    assert set(octave(GOOD + code).splitlines()) == {"densecell:InputError"}


def test_the_manual(octave):
    page = (ROOT / "docs/matlab.md").read_text("utf-8")
    assert octave("\n".join(re.findall(r"^```matlab\n(.*?)^```", page, re.DOTALL | re.MULTILINE)))


def test_the_file_needs_no_libstdcxx_of_its_host(octave):
    file = octave("disp(which('densecell'))").strip()
    symbols = subprocess.run([program("objdump"), "-T", file], capture_output=True, text=True)
    assert "mexFunction" in symbols.stdout
    assert "GLIBCXX" not in symbols.stdout


def test_receivers_and_pilots_agree_with_python(octave):
    code = """
        s = struct('receiver', 'm-mmse');
        grid = struct('kind', 'hexagonal');
        best = densecell('optimize', s, struct('sinr', 3, 'antennas', 16, 'users', 2, ...
                                               'layout', grid, 'pilots', 'random', 'seed', 2));
        design = struct('antennas', 16, 'users', 2, 'pilot_reuse', 3);
        run = densecell('simulate', s, design, grid, struct('drops', 2, 'pilots', 'pattern'));
        bound = densecell('optimize', [], struct('sinr', 3, 'layout', grid, 'seed', 2));
    """
    scenario, grid = dc.Scenario(receiver="m-mmse"), dc.Hexagonal()
    best = dc.optimize(scenario, 3, antennas=16, users=2, layout=grid, seed=2)
    design = dc.Design(antennas=16, users=2, pilot_reuse=3)
    run = dc.simulate(scenario, design, grid, drops=2, pilots="pattern")
    bound = dc.optimize(dc.Scenario(), 3, layout=grid, seed=2)
    figures = "[best.simulated_sinr.mean, run.harmonic_sinr, bound.energy_efficiency]"
    expected = best.simulated_sinr.mean, run.harmonic_sinr, bound.energy_efficiency
    assert numbers(octave, code, figures) == approx(expected, rel=1e-9)
