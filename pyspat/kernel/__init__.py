"""Estimates of intensity: kernels and their bandwidths, and smooth trends."""

from pyspat.kernel._bandwidth import select_bandwidth
from pyspat.kernel._intensity import kernel_intensity
from pyspat.kernel._trend import Trend

__all__ = ["Trend", "kernel_intensity", "select_bandwidth"]
