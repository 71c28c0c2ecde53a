"""A Potts machine for constrained optimisation.

`partition`, `maxcut` and `color` take a graph, and `solve` takes a `Model` or a problem file.
Each returns a `Result`. `sample` draws from the Boltzmann distribution of either.
`generate` writes a problem's machine as Verilog. `pdit.ocean.Sampler` is
a dimod sampler.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from ._generate import generate
from ._model import Model
from ._native import VERSION as __version__
from ._problems import color, maxcut, partition, solve
from ._result import Result
from ._sample import Samples, sample
from ._warnings import PditWarning

__all__ = [
    "Model",
    "PditWarning",
    "Result",
    "Samples",
    "__version__",
    "color",
    "generate",
    "maxcut",
    "partition",
    "sample",
    "solve",
]

if TYPE_CHECKING:
    from . import ocean as ocean
else:

    def __getattr__(name: str) -> ModuleType:
        # It needs dimod, which is optional.
        if name == "ocean":
            return importlib.import_module(".ocean", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
