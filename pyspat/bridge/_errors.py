"""What goes wrong in R, as Python's exceptions and warnings."""


class RError(RuntimeError):
    """An error raised in R, in R's words."""


class RWarning(UserWarning):
    """A warning raised in R, in R's words."""


class RUnavailableError(ImportError):
    """R, rpy2 or an R package is missing or does not load. The message gives the cure."""
