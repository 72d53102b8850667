"""One user's gains and serving cell along a street. Writes street.png."""

import numpy as np
from matplotlib.figure import Figure

import densecell as dc

channel = dc.Channel(dc.Scenario.preset("urban-macro"), dc.Hexagonal(rings=2), 4.6, seed=1)
metres = np.arange(0, 601)
street_km = np.column_stack([metres / 1000, np.full(len(metres), 0.12)])
gains_db = 10 * np.log10(channel.gains(street_km, ids=[0] * len(metres), indoor=False))
serving = gains_db.argmax(axis=0)
cells = list(dict.fromkeys(serving))

figure = Figure(figsize=(8, 4.2), layout="constrained")
above, below = figure.subplots(2, sharex=True, height_ratios=[3, 1])
for row, cell in enumerate(cells):
    served, colour = serving == cell, f"C{row}"
    above.plot(metres, gains_db[cell], color=colour, linewidth=0.7, alpha=0.4)
    above.plot(metres, np.where(served, gains_db[cell], np.nan), color=colour, linewidth=2)
    below.plot(metres[served], np.full(served.sum(), row), "|", color=colour)
above.set(ylabel="Gain (dB)", ylim=(gains_db.max(axis=0).min() - 20, None))
below.set(xlabel="Distance along the street (m)", ylabel="Serving cell", xmargin=0, ymargin=0.15)
below.set_yticks(range(len(cells)), map(str, cells), fontsize=8)
figure.savefig("street.png", dpi=130)
print(f"{np.count_nonzero(np.diff(serving))} changes of cell")
