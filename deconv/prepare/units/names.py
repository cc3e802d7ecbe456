"""The names under which users state units. The command line reads these, so it stays light."""

from collections.abc import Sequence

from deconv.messages import InputError

LOGARITHMS = ("log2", "log2p1", "ln", "log1p", "log10", "log10p1")
UNITS = ("auto", "linear", "tpm", "fpkm", "counts", "umi", *LOGARITHMS)
SIGNATURE_UNITS = ("linear", "tpm", *LOGARITHMS)


def stated_units(given: str | Sequence[str]) -> str:
    """Check what a user stated, and write it one way: a quantity, a logarithm, or both."""
    names = [n for part in ([given] if isinstance(given, str) else given) for n in part.split(",")]
    for name in (name for name in names if name not in UNITS):
        raise InputError(f"--units: invalid choice {name!r}. Choose from {', '.join(UNITS)}.")
    # "linear" answers either question: no logarithm, or no correction.
    names = sorted(set(names) - {"auto"}, key=lambda name: (name in LOGARITHMS, name == "linear"))
    kinds = [name in LOGARITHMS for name in names if name != "linear"]
    if len(set(kinds)) < len(kinds) or len(names) > 2:
        raise InputError(
            f"--units takes one quantity and one logarithm, such as counts,log2p1, not {given!r}."
        )
    return ",".join(names) or "auto"
