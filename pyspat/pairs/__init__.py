"""Summary functions of the distances between points: K, L, the pair correlation, G, F and J."""

from pyspat.pairs._correlation import pair_correlation
from pyspat.pairs._k import k_function, l_function
from pyspat.pairs._local import LocalFunctions, close_pairs, local_k_function
from pyspat.pairs._spacing import f_function, g_function, j_function, nearest_distances

__all__ = [
    "LocalFunctions",
    "close_pairs",
    "f_function",
    "g_function",
    "j_function",
    "k_function",
    "l_function",
    "local_k_function",
    "nearest_distances",
    "pair_correlation",
]
