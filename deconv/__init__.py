"""Cell-type proportions from bulk RNA."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from deconv.messages import DeconvWarning, InputError

if TYPE_CHECKING:
    from deconv import datasets, estimators, pl, tl
    from deconv.comparison import compare
    from deconv.pipeline import deconvolve
    from deconv.reference import Signature, load_signature
    from deconv.result import Result
    from deconv.storage import read_result

__version__ = "0.1.0"
__all__ = [
    "DeconvWarning",
    "InputError",
    "Result",
    "Signature",
    "compare",
    "datasets",
    "deconvolve",
    "estimators",
    "load_signature",
    "pl",
    "read_result",
    "tl",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Result": "result",
    "Signature": "reference",
    "compare": "comparison",
    "deconvolve": "pipeline",
    "load_signature": "reference",
    "read_result": "storage",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"deconv.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"deconv.{name}")
    raise AttributeError(f"module 'deconv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
