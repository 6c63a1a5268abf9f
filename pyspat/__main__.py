"""``python -m pyspat``."""

from pyspat.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
