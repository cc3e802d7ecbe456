"""The names under which users state units. The command line reads these, so nothing is imported."""

LOGARITHMS = ("log2", "log2p1", "ln", "log1p", "log10", "log10p1")
UNITS = ("auto", "linear", "tpm", "fpkm", "counts", "umi", *LOGARITHMS)
SIGNATURE_UNITS = ("linear", "tpm", *LOGARITHMS)
