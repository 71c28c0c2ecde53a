"""pdit as a sampler of D-Wave's Ocean. It needs the extra `ocean`."""

try:
    import dimod  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "pdit.ocean needs dimod: install pdit[ocean]", name="dimod"
    ) from error

from ._sampler import Sampler

__all__ = ["Sampler"]
