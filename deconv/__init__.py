"""Cell-type proportions from bulk RNA."""

from importlib import import_module
from typing import TYPE_CHECKING

from deconv.messages import VERSION, DeconvWarning, InputError

if TYPE_CHECKING:
    from deconv import datasets, estimators, pl, tl
    from deconv.api import (
        Result,
        compare,
        compare_groups,
        deconvolve,
        impute,
        read_result,
        survival,
    )
    from deconv.reference import Signature, load_signature

__version__ = VERSION
__all__ = ["DeconvWarning", "InputError", "Result", "Signature", "datasets", "estimators", "pl"]
__all__ += ["compare", "compare_groups", "deconvolve", "load_signature", "read_result", "tl"]
__all__ += ["impute", "survival"]


def __getattr__(name: str) -> object:
    """Import on first use, so that the command line starts at once."""
    if name in ("datasets", "estimators", "pl", "tl"):
        return import_module(f"deconv.{name}")
    if name in __all__:
        home = "reference" if "signature" in name.lower() else "api"
        return getattr(import_module(f"deconv.{home}"), name)
    raise AttributeError(f"module 'deconv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
