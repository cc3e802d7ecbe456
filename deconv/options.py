"""The options of a run, their defaults, and the combinations that make no sense."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from deconv.messages import InputError

METHODS = ("ssvr", "cibersort", "psvr", "sols", "nnls")
LOG_UNITS = ("log2", "log2p1", "ln", "log1p", "log10", "log10p1")
CHOICES: dict[str, tuple[str | None, ...]] = {
    "method": METHODS,
    "fractions": (None, "cells", "rna"),
    "units": ("auto", "linear", "tpm", "fpkm", "counts", "umi", *LOG_UNITS),
    "signature_units": (None, "linear", "tpm", *LOG_UNITS),
    "gene_matching": ("resolve", "exact"),
    "absolute": (None, "sig.score", "no.sumto1"),
    "solver": ("gsmo", "libsvm"),
}
_RANGES = {
    "bootstrap": (int, 0, 100_000),
    "permutations": (int, 0, 1_000_000),
    "seed": (int, 0, 2**63),
    "threads": (int, 1, 4096),
    "min_overlap": (float, 0, 1),
    "C": (float, 1e-6, 1e9),
    "nu": (float, 0.01, 1),
}
_SSVR_SETTINGS = ("priors", "cross_validate", "C", "nu")
_TAKEN_BY: dict[str, tuple[str, ...]] = dict.fromkeys(_SSVR_SETTINGS, ("ssvr",))
_TAKEN_BY |= {"solver": ("cibersort", "psvr")}
_CLASHES = {
    ("other", "quantile_normalize"): "the remainder needs the values on their own scale",
    ("other", "batch_correct"): "the remainder needs the values on their own scale",
    ("other", "absolute"): "shares of the whole sample are already absolute",
    ("cross_validate", "C"): "cross-validation chooses C and nu",
    ("cross_validate", "nu"): "cross-validation chooses C and nu",
}


def flag(name: str) -> str:
    """Return the command line's name for an option."""
    return "--prior" if name == "priors" else f"--{name.replace('_', '-')}"


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `deconv.deconvolve`, which documents them."""

    method: str = "ssvr"
    fractions: str | None = None
    rna_content: Any = None
    lineages: Any = False
    units: str = "auto"
    signature_units: str | None = None
    layer: str | None = None
    gene_matching: str = "resolve"
    gene_map: Any = None
    orthologues: bool = False
    drop_genes: Sequence[str] | None = None
    min_overlap: float | None = None
    quantile_normalize: bool = False
    batch_correct: bool = False
    other: bool = False
    absolute: str | None = None
    priors: Sequence[str] = ()
    purity: Any = None
    tumour_type: str | None = None
    bootstrap: int = 0
    permutations: int = 0
    cross_validate: bool = False
    C: float | None = None
    nu: float | None = None
    solver: str = "gsmo"
    seed: int = 0
    threads: int | None = None
    strict: bool = False
    progress: bool = False

    def __post_init__(self) -> None:
        for name in ("priors", "drop_genes"):
            if isinstance(value := getattr(self, name), str):
                object.__setattr__(self, name, [value])
        if self.purity is not None and self.tumour_type is None:
            object.__setattr__(self, "other", True)
        self._check_values()
        self._check_combinations()

    @classmethod
    def for_methods(cls, methods: Sequence[str], given: Mapping[str, Any]) -> list[Self]:
        """Give each of some methods the options that it can take."""
        if not methods or "method" in given:
            raise InputError(f"Choose one or more methods, with --methods: {', '.join(METHODS)}.")
        if given.get("absolute") and len(methods) > 1:
            raise InputError(
                "Each method has its own scale of --absolute scores. Run one at a time."
            )

        def reaches(name: str, method: str) -> bool:
            takers = _TAKEN_BY.get(name, METHODS)
            return method in takers or not set(takers) & set(methods)  # Then it is refused.

        return [
            cls(method=method, **{name: given[name] for name in given if reaches(name, method)})
            for method in dict.fromkeys(methods)
        ]

    @property
    def least_overlap(self) -> float:
        """The share of the signature's genes below which a mixture is refused."""
        if self.min_overlap is not None:
            return self.min_overlap
        # Reproducing old CIBERSORT results means accepting what it accepted, with a warning.
        return 0.0 if (self.method, self.gene_matching) == ("cibersort", "exact") else 0.2

    @property
    def workers(self) -> int:
        """The number of threads to fit with."""
        usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
        return self.threads or min(len(usable) or os.cpu_count() or 1, 16)

    def described(self) -> dict[str, Any]:
        """Return the options as plain values, with a word in place of a table in memory."""

        def plain(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return [str(item) for item in value]
            if isinstance(value, os.PathLike):
                return os.fspath(value)
            value = value.item() if getattr(value, "ndim", None) == 0 else value
            is_plain = isinstance(value, str | int | float | None)
            return value if is_plain else f"a {type(value).__name__}"

        return {field.name: plain(getattr(self, field.name)) for field in fields(self)}

    def _is_set(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None and value is not False and not (name == "priors" and not value)

    def _check_values(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                allowed = ", ".join(filter(None, choices))
                raise InputError(
                    f"{flag(name)} must be one of {allowed}, not {getattr(self, name)!r}."
                )
        for name, (kind, least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not (least <= value <= most and value == kind(value)):
                what = "a whole number" if kind is int else "a number"
                raise InputError(
                    f"{flag(name)} must be {what} from {least:g} to {most:g}, not {value}."
                )
        if 0 < self.bootstrap < 10:
            raise InputError("--bootstrap needs at least 10 draws. 200 is a usual number.")

    def _check_combinations(self) -> None:
        for name in ("purity", "other", *_SSVR_SETTINGS):
            if self._is_set(name) and self.method != "ssvr":
                raise InputError(f"{flag(name)} needs --method ssvr: {self.method} cannot take it.")
        for (first, second), reason in _CLASHES.items():
            if self._is_set(first) and self._is_set(second):
                raise InputError(f"Leave out {flag(first)} or {flag(second)}: {reason}.")
        if self.solver == "libsvm" and self.method not in _TAKEN_BY["solver"]:
            raise InputError("libsvm knows no constraints: use it with --method cibersort or psvr.")
        if self.tumour_type is not None and self.purity is None:
            raise InputError("--tumour-type names the column that --purity fixes. Give both.")
        if self.orthologues and self.gene_matching == "exact":
            raise InputError("--orthologues needs --gene-matching resolve.")
