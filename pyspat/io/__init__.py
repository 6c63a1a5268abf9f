"""Users' files: reading and writing them."""

from pyspat.io._curves import read_curves
from pyspat.io._images import read_image, write_image
from pyspat.io._patterns import read_patterns
from pyspat.io._points import read_points
from pyspat.io._times import read_event_times
from pyspat.io._tracks import read_track, read_tracks
from pyspat.io._windows import read_window
from pyspat.io._writers import (
    write_curves,
    write_event_times,
    write_points,
    write_track,
    write_window,
)

__all__ = [
    "read_curves",
    "read_event_times",
    "read_image",
    "read_patterns",
    "read_points",
    "read_track",
    "read_tracks",
    "read_window",
    "write_curves",
    "write_event_times",
    "write_image",
    "write_points",
    "write_track",
    "write_window",
]
