"""Pictures that are fit to print: labelled units, readable in greyscale, the optimum marked.

Each function takes a result and an optional Matplotlib axes, and returns the axes it drew on.
`figures` and `report` write files instead.
"""

from densecell._support.errors import extra
from densecell._support.public import publish

with extra("plot"):
    from densecell.plot._charts import (
        bs_density_vs_user_density,
        efficiency_surface,
        efficiency_vs_bs_density,
        efficiency_vs_impairment,
        efficiency_vs_user_density,
        power_shares,
        sinr_distribution,
    )
    from densecell.plot._maps import network, site_map
    from densecell.plot._paper import figures
    from densecell.plot._report import report

__all__ = [
    "bs_density_vs_user_density",
    "efficiency_surface",
    "efficiency_vs_bs_density",
    "efficiency_vs_impairment",
    "efficiency_vs_user_density",
    "figures",
    "network",
    "power_shares",
    "report",
    "sinr_distribution",
    "site_map",
]
publish(globals(), __name__)
