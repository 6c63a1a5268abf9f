"""Real data sets: those of spatstat.data, and those of the vignettes, which are fetched once."""

from pyspat.core._public import publish as _publish
from pyspat.datasets._files import path
from pyspat.datasets._loaders import (
    auction_bids,
    bicycle_trips,
    bicycle_weather,
    chicago_boundary,
    chicago_thefts,
    place_cell_spikes,
    place_cell_track,
    saplings,
    weather_curves,
    weather_stations,
)
from pyspat.datasets._spatstat import spatstat, spatstat_names
from pyspat.datasets._tissues import colorectal_cells, colorectal_pvalues, pancreas_cells

__all__ = [
    "auction_bids",
    "bicycle_trips",
    "bicycle_weather",
    "chicago_boundary",
    "chicago_thefts",
    "colorectal_cells",
    "colorectal_pvalues",
    "pancreas_cells",
    "path",
    "place_cell_spikes",
    "place_cell_track",
    "saplings",
    "spatstat",
    "spatstat_names",
    "weather_curves",
    "weather_stations",
]
_publish(globals())
