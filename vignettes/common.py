"""What the vignettes share: their size, and the studies of `make reproduce`."""

import os
import sys
from pathlib import Path

# The vignettes show each method by hand, and then repeat it many times with the studies' own code.
sys.path.append(str(Path(__file__).resolve().parents[1] / "reproduce"))


def size(full, quick):
    """``quick`` where PYSPAT_QUICK is set, as it is in CI. The prose describes the full size."""
    return quick if os.environ.get("PYSPAT_QUICK") else full
