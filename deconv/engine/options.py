"""The options of a run, each declared once. Its flag, check and report follow."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, TypeVar, cast

from deconv.messages import InputError
from deconv.methods import METHODS
from deconv.prepare.units.names import SIGNATURE_UNITS, UNITS, stated_units

if TYPE_CHECKING:
    from deconv.io.kinds import SheetLike

Value = TypeVar("Value")
Kind = Literal["switch", "count", "number", "name", "names", "rules", "file"]
COMPARED_METHODS = ("ssvr", "cibersort", "psvr", "sols", "nnls")
_MEANING, _READING = "what the numbers mean", "reading and matching"
_COHORT, _KNOWN, _FITTING = "options that use the whole cohort", "prior knowledge", "fitting"
_RESCALES = ("other",), "the remainder needs the values on their own scale"


class Declaration(NamedTuple):
    """What is known of an option, beside its name and default."""

    kind: Kind
    group: str  # The heading in --help. Blank if the commands do not share a flag for it.
    help: str
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] | None = None
    alone: object = None  # What the flag means without a value.
    flags: tuple[str, ...] = ()  # If not the option's name, with "-" for "_".
    needs: str | None = None  # The only method under which it means anything.
    clashes: tuple[tuple[str, ...], str] = ((), "")  # Other options, and why.
    reported: str = ""  # Its sentence in a methods section, with {} for the value.

    def check(self, flag: str, value: Any) -> None:
        """Refuse a value that is not one of the choices, or is outside the limits."""
        if self.choices and value not in self.choices:
            raise InputError(f"{flag} must be one of {', '.join(self.choices)}, not {value!r}.")
        if self.limits and value is not None:
            (least, most), is_count = self.limits, self.kind == "count"
            if not least <= value <= most or (is_count and value != int(value)):
                what = "a whole number" if is_count else "a number"
                raise InputError(f"{flag} must be {what} from {least:g} to {most:g}, not {value}.")


def option(default: Value, kind: Kind, group: str, help: str, **more: Any) -> Value:
    """Return a dataclass field that carries its `Declaration`."""
    declaration = Declaration(kind, group, help, **more)
    return cast(Value, field(default=default, metadata={"declaration": declaration}))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Options:
    """The keyword arguments of `deconv.deconvolve`, whose docstring has the longer account."""

    # fmt: off
    method: str = option("ssvr", "name", "", "default: ssvr", choices=tuple(METHODS))
    tumour: bool = option(
        False, "switch", _MEANING,
        "shares of the whole tumour: the signature's types, Fibroblasts, Endothelial and Other",
        flags=("--tumour", "--tumor"),
        clashes=(("other", "absolute", "quantile_normalize", "batch_correct", "permutations"),
                 "--tumour finds each sample's own scale and remainder, and judges its own fit"),
        reported="A constrained SVR found the shares of leukocytes, fibroblasts, endothelium and "
        "all other cells.")
    fractions: str | None = option(
        None, "name", _MEANING, "shares of cells (the default, given RNA contents) or of RNA",
        choices=("cells", "rna"))
    rna_content: SheetLike | None = option(
        None, "file", _MEANING, "your own table of cell types and their RNA per cell")
    lineages: SheetLike | bool | None = option(
        False, "file", _MEANING, "sum subtypes, into the signature's lineages or those in FILE",
        alone=True, reported="Subtypes were summed into lineages.")
    other: bool = option(
        False, "switch", _MEANING,
        "add a column Other: tumour and all else that the signature lacks", needs="ssvr")
    absolute: str | None = option(
        None, "name", _MEANING, "write scores that can be compared between samples, not shares",
        choices=("sig.score", "no.sumto1"), alone="sig.score",
        clashes=(("other",), "shares of the whole sample are already absolute"))

    units: str | Sequence[str] = option(
        "auto", "names", _READING,
        f"what the values count, their logarithm, or both: {', '.join(UNITS)} (default: auto)")
    signature_units: str | None = option(
        None, "name", _READING, "the units of a signature that does not say",
        choices=SIGNATURE_UNITS)
    layer: str | None = option(
        None, "name", _READING, "the layer of an h5ad or Zarr mixture, or the assay of an R object")
    gene_matching: str = option(
        "resolve", "name", _READING, "through ids and old symbols (default), or identical names",
        choices=("resolve", "exact"))
    gene_map: SheetLike | None = option(
        None, "file", _READING, "a table from probe or transcript ids to genes")
    orthologues: bool = option(False, "switch", _READING, "match mouse and human genes")
    drop_genes: Sequence[str] | None = option(
        None, "names", _READING, "genes or gene lists of the signature to leave out, or 'none'")
    min_overlap: float | None = option(
        None, "number", _READING, "least share of the signature's genes (0.2; TME: 0.1)",
        limits=(0, 1))

    quantile_normalize: bool = option(
        False, "switch", _COHORT, "give all samples one distribution", clashes=_RESCALES,
        reported="Samples were quantile normalized first.")
    batch_correct: bool = option(
        False, "switch", _COHORT, "remove half of each gene's bias; needs 8 samples",
        clashes=_RESCALES,
        reported="Half of each gene's mean log departure from a first fit was removed.")
    permutations: int = option(
        0, "count", _COHORT, "p-values, from N random samples", limits=(0, 1_000_000),
        reported="P-values come from {} permutations.")

    priors: Sequence[str] = option(
        (), "rules", _KNOWN, "such as 'Tregs <= 0.5 * T.cells.CD4'; may be repeated",
        flags=("--prior",), reported="The fit was constrained by {}.")
    purity: SheetLike | None = option(
        None, "file", _KNOWN, "a table of samples and their share of cancer cells", needs="ssvr",
        reported="Each sample's measured tumour purity constrained its fit.")
    tumour_type: str | None = option(
        None, "name", _KNOWN, "the signature's column that --purity fixes")

    bootstrap: int = option(
        0, "count", _FITTING, "95%% intervals, from N resamplings of the genes",
        limits=(0, 100_000), reported="95% intervals come from {} resamplings of the genes.")
    interval_kind: str = option(
        "calibrated", "name", _FITTING,
        "widened by the error seen in measured samples (default), or from the genes alone",
        choices=("calibrated", "genes"))
    cross_validate: bool = option(
        False, "switch", _FITTING, "choose C and nu for each sample",
        clashes=(("C", "nu"), "cross-validation chooses C and nu"),
        reported="C and nu were chosen for each sample by five-fold cross-validation.")
    C: float | None = option(
        None, "number", _FITTING, "the SVR's cost (ssvr's default: 10)", limits=(1e-6, 1e9))
    nu: float | None = option(
        None, "number", _FITTING, "its share of genes outside the tube (ssvr's default: 0.9)",
        limits=(0.01, 1))
    solver: str = option(
        "gsmo", "name", _FITTING, "libsvm gives CIBERSORT's own digits, slowly",
        choices=("gsmo", "libsvm"))
    seed: int = option(
        0, "count", _FITTING, "for the bootstrap and the permutations (default: 0)",
        limits=(0, 2**63))
    threads: int | None = option(
        None, "count", _FITTING, "by default one per core, up to 16", limits=(1, 4096))
    strict: bool = option(False, "switch", _FITTING, "fail if any sample cannot be fitted")
    progress: bool = option(False, "switch", "", "show a progress bar")
    # fmt: on

    def __post_init__(self) -> None:
        for name, declared in DECLARED.items():
            value = getattr(self, name)
            if declared.kind in ("names", "rules") and isinstance(value, str):
                object.__setattr__(self, name, [value])
            if value is not getattr(Options, name):
                declared.check(flag(name), value)
        object.__setattr__(self, "units", stated_units(self.units))
        self._check_method()
        if self.purity is not None and self.tumour_type is None and not self.tumour:
            object.__setattr__(self, "other", True)
        self._check_combinations()

    @classmethod
    def for_methods(cls, methods: Sequence[str], given: Mapping[str, Any]) -> list[Self]:
        """Give each of some methods the options that it can take."""
        if not methods or "method" in given:
            raise InputError(f"Choose one or more methods, with --methods: {', '.join(METHODS)}.")
        if given.get("absolute") and len(methods) > 1:
            raise InputError("Each method has its own scale of --absolute. Run one at a time.")

        def reaches(name: str, method: str) -> bool:
            return method in _takers(name) or not {*_takers(name)} & {*methods}  # To be refused.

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
    def by_lineage(self) -> bool:
        """Whether subtypes are reported as their sums."""
        return self.lineages is not False and self.lineages is not None

    @property
    def workers(self) -> int:
        """The number of threads to fit with."""
        if self.threads:
            return self.threads
        from joblib import cpu_count  # It heeds a container's quota as well as a scheduler's cores.

        return min(cpu_count(), 16)

    def described(self) -> dict[str, Any]:
        """Return the options as plain values, with a word in place of a table in memory."""

        def plain(value: Any) -> object:
            if isinstance(value, list | tuple):
                return [str(item) for item in value]
            if isinstance(value, os.PathLike):
                return os.fspath(value)
            value = value.item() if getattr(value, "ndim", None) == 0 else value
            is_plain = isinstance(value, str | int | float | None)
            return value if is_plain else f"a {type(value).__name__}"

        return {name: plain(getattr(self, name)) for name in DECLARED}

    def is_set(self, name: str) -> bool:
        """Tell whether an option differs from its default."""
        value = getattr(self, name)
        if DECLARED[name].kind == "file":
            return value is not None and value is not False
        return bool(value) and value != getattr(Options, name)

    def _check_method(self) -> None:
        if self.solver == "libsvm" and self.method not in _takers("solver"):
            raise InputError("libsvm knows no constraints: use it with --method cibersort or psvr.")
        for name in filter(self.is_set, DECLARED):
            takers = [needed] if (needed := DECLARED[name].needs) else _takers(name)
            if self.method not in takers:
                raise InputError(
                    f"{flag(name)} needs --method {' or '.join(takers)}: {self.method} cannot "
                    "take it."
                )

    def _check_combinations(self) -> None:
        for name in filter(self.is_set, DECLARED):
            rivals, reason = DECLARED[name].clashes
            for rival in filter(self.is_set, rivals):
                raise InputError(f"Leave out {flag(rival)} or {flag(name)}: {reason}.")
        if 0 < self.bootstrap < 10:
            raise InputError("--bootstrap needs at least 10 draws. 200 is a usual number.")
        if self.tumour_type is not None and self.purity is None:
            raise InputError("--tumour-type names the column that --purity fixes. Give both.")
        for name in filter(self.is_set, ["orthologues", "tumour"] * self.is_set("gene_matching")):
            raise InputError(f"{flag(name)} needs --gene-matching resolve, for its table of genes.")


DECLARED: dict[str, Declaration] = {f.name: f.metadata["declaration"] for f in fields(Options)}


def flag(name: str) -> str:
    """Return the command line's name for an option, or for any other setting."""
    own = DECLARED[name].flags if name in DECLARED else ()
    return own[0] if own else f"--{name.replace('_', '-')}"


def _takers(name: str) -> list[str]:
    return [method for method, entry in METHODS.items() if name in entry.takes] or list(METHODS)
