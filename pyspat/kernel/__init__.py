"""Bandwidths and kernel estimates of intensity."""

from pyspat.kernel._bandwidth import select_bandwidth
from pyspat.kernel._intensity import kernel_intensity

__all__ = ["kernel_intensity", "select_bandwidth"]
