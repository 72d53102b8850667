"""Each kind of result as rows of a table, and as plain values for JSON."""

import math
from typing import Any

import numpy as np

from densecell._cli.output import Rows
from densecell._support.errors import listing
from densecell._support.record import Record, field_names
from densecell._values.layouts import Sites
from densecell._values.results import PERCENTS, POWER_TERMS, Estimate, Power, Result
from densecell._values.simulation import DownlinkResults, Simulation, cell_word

_AT = f"at {', '.join(map(str, PERCENTS))}%"


def _own_heights(sites: Sites) -> list[float]:
    heights = [] if sites.heights_m is None else sites.heights_m.tolist()
    return [height for height in heights if not math.isnan(height)]


def plain(value: Any) -> Any:
    """Under the Python names, without the arrays that have an entry for each site or user."""
    if isinstance(value, Sites):
        whole = {name: getattr(value, name) for name in ("area_km2", "bs_density", "margin_km")}
        return {
            "sites": len(value),
            "counted": int(value.counted.sum()),
            **whole,
            "with_azimuths": sum(map(bool, value.azimuths_deg or ())),
            "with_heights": len(_own_heights(value)),
            **plain(value.source),
        }
    if not isinstance(value, Record):
        return value
    names = [name for name in field_names(type(value)) if not name.startswith("_")]
    arrays = "per_site", "per_user", "coordinates"
    fields = {name: plain(getattr(value, name)) for name in names if name not in arrays}
    for name in ("sinr_percentile", "transmit_power_percentile_w"):
        if hasattr(value, name):
            fields[name] = {str(percent): getattr(value, name)(percent) for percent in PERCENTS}
    return fields


def _decibels(value: Any) -> float:
    return 10 * math.log10(value) if value else -math.inf


def _ratio(value: Any) -> str:
    return "inf" if value == math.inf else f"{value:.4g} ({_decibels(value):.2f} dB)"


def _megabits(value: Any) -> str:
    return f"{value / 1e6:.3f}" if value >= 1e5 else f"{value / 1e6:.4g}"


def _estimate(estimate: Estimate, unit: float = 1) -> str:
    """To two digits of the standard error."""
    mean, error = float(estimate.mean) / unit, float(estimate.stderr) / unit
    if not 0 < error < math.inf:
        return f"{mean:.5g}"
    digits = max(0, 1 - math.floor(math.log10(error)))
    return f"{mean:.{digits}f} ± {error:.{digits}f}"


def percent(estimate: Estimate) -> str:
    return f"{_estimate(estimate, 0.01)} % of the users"


def design_rows(result: Result | Simulation) -> Rows:
    design = result.design
    yield "Antennas", f"M = {design.antennas}"
    yield "Users per cell", f"K = {design.users}"
    yield "Pilot reuse", f"{design.pilot_reuse:.2f}"
    yield "SNR", _ratio(design.snr)
    counted = "Sites" if cell_word(result) == "sector" else "Base stations"
    yield counted, f"{design.bs_density:.4g} per km²"


def power_rows(power: Power) -> Rows:
    for name, label in POWER_TERMS.items():
        watts = getattr(power, name)
        if name == "downlink_w" and not watts:
            continue
        share = f"  {watts / power.total_w:4.0%}" if 0 < power.total_w < math.inf else ""
        yield label, f"{watts:7.2f} W{share}"
    yield "Total", f"{power.total_w:7.2f} W"


def result_rows(result: Result) -> Rows:
    yield "Energy efficiency", f"{_megabits(result.energy_efficiency)} Mbit/J"
    yield "SINR", _ratio(result.sinr)
    yield "Spectral efficiency", f"{result.spectral_efficiency:.4g} bit/symbol/user"
    yield "Rate", f"{result.rate_bps / 1e6:.4g} Mbit/s per {cell_word(result)}"
    if result.simulated_sinr:
        yield "SINR on fresh drops", f"{_estimate(result.simulated_sinr)} (one standard error)"
        yield "Accuracy", "about 1% in energy efficiency; designs nearby do as well"


def _sinr_row(result: Simulation | DownlinkResults) -> tuple[str, str]:
    return f"SINR {_AT}", ", ".join(f"{v:.3g}" for v in np.ravel(result.sinr_percentile(PERCENTS)))


def simulation_rows(run: Simulation) -> Rows:
    yield "Energy efficiency", f"{_estimate(run.energy_efficiency, 1e6)} Mbit/J"
    if run.coverage:
        yield "Coverage", percent(run.coverage)
    way = " in the uplink" if run.downlink else ""
    yield "Spectral efficiency", f"{_estimate(run.spectral_efficiency)} bit/symbol/user{way}"
    yield "Harmonic-mean SINR", _ratio(run.harmonic_sinr)
    yield _sinr_row(run)
    if 0 < run.power.transmit_w < math.inf:
        watts = np.ravel(run.transmit_power_percentile_w(PERCENTS))
        yield f"Power sent {_AT}", ", ".join(f"{_decibels(w) + 30:.1f}" for w in watts) + " dBm"
    if run.share_at_cap:
        yield "Users at the cap", f"{run.share_at_cap:.1%}"
    if run.share_short:
        yield "Cells short of users", f"{100 * run.share_short:.3g}%"


def downlink_rows(downlink: DownlinkResults) -> Rows:
    yield "Share of the time", f"{100 * downlink.share:.3g}%"
    yield "Power", f"{downlink.per_user_dbm:.3g} dBm a user, up to {downlink.max_dbm:g} dBm a cell"
    yield "Spectral efficiency", f"{_estimate(downlink.spectral_efficiency)} bit/symbol/user"
    yield _sinr_row(downlink)


def sites_rows(sites: Sites) -> Rows:
    source = sites.source
    assert source is not None
    yield "Format", ", ".join(filter(None, (source.format, source.encoding)))
    system = ", ".join(filter(None, (source.crs, source.unit)))
    yield "Coordinates", f"{' and '.join(source.columns)} ({system})"
    unmatched = f" ({source.unmatched:,} more do not match)" if source.unmatched else ""
    yield "Rows", f"{source.rows:,}{unmatched}"
    yield "Skipped", f"{len(source.skipped):,}"
    yield "Outside", f"{source.outside:,}"
    yield "Merged", f"{source.merged:,}"
    counted = f" ({sites.counted.sum():,} inside the margin)" if sites.margin_km else ""
    yield "Sites", f"{len(sites):,}{counted}"
    yield "Area", f"{sites.area_km2:,.{max(0, 3 - math.floor(math.log10(sites.area_km2)))}f} km²"
    yield "Density", f"{sites.bs_density:.4g} per km²"
    if counts := [len(own) for own in sites.azimuths_deg or () if own]:
        yield "Bearings", f"{sum(counts):,} sectors at {len(counts):,} of the sites"
    elif columns := source.likely_azimuth_columns:
        yield "Bearings", f"not read; try --azimuth-column with {listing(columns, 5)}"
    if heights := _own_heights(sites):
        span = f"{min(heights):.4g} to {max(heights):.4g} m"
        yield "Heights", f"{span} at {len(heights):,} of the sites"
    elif columns := source.likely_height_columns:
        yield "Heights", f"not read; try --height-column with {listing(columns, 5)}"
