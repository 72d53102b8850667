import dataclasses

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from pytest import approx

import densecell as dc
from densecell import plot
from helpers import OPTIMUM, PAPER, columns


@pytest.fixture
def ax():
    figure = Figure()
    FigureCanvasAgg(figure)
    return figure.add_subplot()


def test_the_papers_figures(cli, tmp_path):
    cli("figures", "--out", tmp_path, "--drops", 2, "--formats", "png,svg")
    assert {path.name for path in tmp_path.iterdir()} == {
        f"figure{n}.{kind}" for n in range(1, 8) for kind in ("png", "svg", "csv")
    }
    data = {n: pd.read_csv(tmp_path / f"figure{n}.csv") for n in range(1, 8)}
    assert [len(data[n]) for n in (2, 5, 6, 7)] == [600, 63, 600, 600]
    gain = data[2].simulated_energy_efficiency / data[2].energy_efficiency
    assert 1 < gain.min() <= gain.max() < 1.1

    surface = data[3].query("series == 'surface'").sort_values(["users", "antennas"])
    assert surface.energy_efficiency.fillna(0).to_numpy() == approx(
        columns("surface")["ee_bit_per_joule"]
    )
    assert data[3].query("series == 'alternating'").users.iloc[-1] == approx(10.1, abs=0.01)
    assert (100 * data[4].share).round().tolist() == [0, 31, 3, 56, 9, 1]
    by_target = data[5].sort_values(["sinr", "impairment"]).energy_efficiency.to_numpy()
    assert by_target == approx(columns("impairments")["ee_bit_per_joule"])
    best, massive, small = data[6].energy_efficiency.to_numpy().reshape(3, 200)
    assert (best >= np.maximum(massive, small) * (1 - 1e-12)).all()


def test_figures_follow_a_scenario_whose_optimum_is_off_the_papers_grid(tmp_path):
    scenario = dc.Scenario(
        receiver="zf", static_power_w=300, impairment=0.19, pathloss_exponent=4.5
    )
    plot.figures(scenario, tmp_path, formats=[], drops=1)
    assert pd.read_csv(tmp_path / "figure3.csv").energy_efficiency.max() == approx(
        dc.optimize(scenario, 3).energy_efficiency
    )


def test_the_figures_refuse_a_channel_without_a_closed_form(tmp_path):
    with pytest.raises(dc.InputError, match="figures need .* but sectors has no closed form$"):
        plot.figures(dc.Scenario(sectors=3), tmp_path)


def test_the_sinr_distribution_passes_through_the_median():
    run = dc.simulate(PAPER, OPTIMUM, drops=2)
    ax = plot.sinr_distribution(run)
    pyplot.close(ax.figure)
    decibels, percent = ax.lines[0].get_data()
    assert np.interp(50, percent, decibels) == approx(
        10 * np.log10(run.sinr_percentile(50)), abs=0.01
    )


def test_two_simulations_share_a_chart_with_their_downlinks(ax):
    design = dataclasses.replace(OPTIMUM, snr=10, bs_density=10)
    for name, scenario in {"flat": PAPER, "shadowed": dc.Scenario(shadowing_db=8)}.items():
        run = dc.simulate(scenario, design, dc.Hexagonal(rings=1), drops=2, downlink=dc.Downlink())
        plot.sinr_distribution(run, labels=[name], ax=ax)
    *curves, _ = ax.get_legend_handles_labels()[0]
    shown = [text.get_text() for text in ax.get_legend().get_texts()]
    assert shown == ["flat, up", "flat, down", "shadowed, up", "shadowed, down", "Harmonic mean"]
    assert len({curve.get_linestyle() for curve in curves}) == 4
    decibels, percent = curves[3].get_data()
    assert decibels == approx(10 * np.log10(run.downlink.sinr_percentile(percent)))


def test_a_later_curve_has_its_own_style_and_stays_in_view(ax):
    for scenario in (PAPER, dc.Scenario(static_power_w=1, receiver="zf")):
        best = dc.optimize(scenario, 3, bs_density=[10, 100])
        run = dc.simulate(scenario, best.design, dc.Poisson(100), drops=1)
        plot.efficiency_vs_bs_density(best, run, ax=ax)
    first, _, second, markers = ax.get_legend_handles_labels()[0]
    assert first.get_linestyle() != second.get_linestyle()
    assert markers.get_ydata() == approx(run.energy_efficiency.mean / 1e6)
    assert ax.get_ylim()[0] == 0 < markers.get_ydata().max() < ax.get_ylim()[1]


@pytest.mark.parametrize("chart", ["efficiency_vs_user_density", "sinr_distribution"])
def test_labels_stay_text(ax, chart):
    labels, result = [r"$\nonsense$", "_hidden", 7], dc.optimize(PAPER, 3, user_density=[1, 10, 99])
    if chart == "sinr_distribution":
        plot.sinr_distribution(dc.simulate(PAPER, result.design, drops=1), labels=labels, ax=ax)
    else:
        plot.efficiency_vs_user_density(dict.fromkeys(labels, result), ax=ax)
    ax.figure.canvas.draw()
    shown = [text.get_text().lstrip("\u200b") for text in ax.get_legend().get_texts()]
    assert shown[:3] == list(map(str, labels))


def test_a_map_shows_the_colours_of_a_dense_centre(ax):
    rng = np.random.default_rng(0)
    sites = dc.Sites(np.vstack([rng.uniform(-40, 40, (500, 2)), rng.uniform(-3, 3, (500, 2))]))
    plot.site_map(sites, ax=ax).collections[0].set_cmap(ListedColormap(["red"]))
    ax.figure.canvas.draw()
    (left, bottom), (right, top) = ax.transData.transform([(-2.5, -2.5), (2.5, 2.5)]).astype(int)
    centre = np.asarray(ax.figure.canvas.buffer_rgba())[::-1][bottom:top, left:right]
    redness = centre[..., 0].mean() - centre[..., 1].mean()
    assert redness > 0.6 * 255


def test_a_map_leaves_holes_empty(ax):
    region = shapely.Polygon([(0, 0), (4, 0), (4, 4), (0, 4)], [[(1, 1), (3, 1), (3, 3), (1, 3)]])
    plot.site_map(dc.Sites([[0.5, 0.5], [3.5, 3.2]], region), ax=ax).figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    in_hole, served = (
        pixels[int(y), int(x)].tolist() for x, y in ax.transData.transform([(1.5, 1.5), (2, 0.5)])
    )
    assert in_hole == [255] * 4 != served


@pytest.mark.parametrize(
    "function",
    [
        plot.efficiency_surface,
        plot.efficiency_vs_bs_density,
        plot.sinr_distribution,
        plot.site_map,
        plot.network,
    ],
)
def test_the_wrong_kind_of_result_is_refused(ax, function):
    with pytest.raises(dc.InputError):
        function(dc.optimize(PAPER, 3), ax=ax)


def test_maps_draw_sectors(ax):
    def marks(result):
        ax.clear()
        return {
            each.get_label(): each for each in plot.site_map(result, "area_km2", ax=ax).collections
        }

    def bearing(path, point):
        return np.degrees(np.arctan2(*(path.vertices[point] - path.vertices[0]))) % 360

    places, region = [[1, 1], [3, 1]], (0, 0, 4, 2)
    run = dc.simulate(PAPER, OPTIMUM, dc.Sites(places, region), drops=1)
    assert not any("bearing" in label for label in marks(run))
    sites = dc.Sites(places, region, azimuths_deg=[[90, 200], []])
    assert len(marks(sites)["No bearings"].get_paths()) == 1
    drawn = marks(dataclasses.replace(run, _sites=sites, _sectors=3))
    assert [bearing(p, 3) for p in drawn["Own bearing"].get_paths()] == approx([90, 200])
    assert [bearing(p, 1) for p in drawn["Assumed bearing"].get_paths()] == approx([0, 120, 240])
