"""Close pairs, and the K- and L-functions."""

from pyspat.pairs._k import k_function, l_function
from pyspat.pairs._local import LocalFunctions, close_pairs, local_k_function

__all__ = ["LocalFunctions", "close_pairs", "k_function", "l_function", "local_k_function"]
