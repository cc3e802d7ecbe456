"""The options of a run and the parts of a design, as keys of the config.

Only the jobs need deconv, so nothing is imported from it. A test holds these lists to its own.
"""

from contextlib import suppress
from pathlib import PurePath


def _by_key(**kinds):
    return {key: kind for kind, keys in kinds.items() for key in keys.split()}


RUN_KINDS = _by_key(
    switch="tumour other orthologues quantile_normalize batch_correct cross_validate strict",
    count="permutations bootstrap seed",
    number="min_overlap C nu",
    name="fractions absolute signature_units layer gene_matching tumour_type interval_kind solver",
    names="units drop_genes",
    rules="priors",
    file="rna_content lineages gene_map purity",
)
DESIGN_KINDS = _by_key(
    switch="log_ratios",
    name="groupby paired_by time event patient",
    names="levels adjust_for factor where",
)
_ALSO_SWITCHES = ("lineages", "absolute")
_METHOD = {"enum": ["ssvr", "cibersort", "psvr", "sols", "nnls", "simplex"]}

_KINDS = RUN_KINDS | DESIGN_KINDS
_TYPES = {"switch": ["boolean"], "count": ["integer"], "number": ["number"]}
_TYPES |= {"names": ["string", "array"], "rules": ["string", "array"]}

FILE_OPTIONS = {key for key, kind in _KINDS.items() if kind == "file"}
OPTION_KEYS = {
    key: {
        "type": _TYPES.get(kind, ["string"]) + ["boolean"] * (key in _ALSO_SWITCHES),
        "items": {"type": ["string"] + ["number"] * (key == "levels")},
        "minItems": 1,
    }
    for key, kind in _KINDS.items()
}
_METHODS = {"anyOf": [_METHOD, {"type": "array", "items": _METHOD}]}
OPTION_SCHEMA = {"properties": OPTION_KEYS | {"methods": _METHODS}}


def as_list(value):
    return value if isinstance(value, list) else [value]


def as_meant(settings, keys):
    """Give values their keys' types: YAML takes 1e-1 for text, and --config does so with true."""
    return {
        key: _typed(value, as_list(keys.get(key, {}).get("type")))
        for key, value in settings.items()
    }


def _typed(value, types):
    if isinstance(value, list | tuple):
        return [_typed(own, []) for own in value]
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, str) and "boolean" in types:
        return {"true": True, "false": False}.get(value.lower(), value)
    if isinstance(value, str) and ("number" in types or "integer" in types):
        with suppress(ValueError):
            value = int(value) if value.isdigit() else float(value)
    is_whole = isinstance(value, float) and value.is_integer()
    return int(value) if is_whole and "integer" in types else value


def as_flags(settings):
    """Write settings as flags. After "=", even a value that starts with "-" stays a value."""
    words = []
    for key, value in sorted(settings.items()):
        values = as_list(value)
        flag = "--prior" if key == "priors" else f"--{key.replace('_', '-')}"
        if RUN_KINDS.get(key) == "names":
            words += [flag, *values]
        elif value is not False:
            words += [flag if own is True else f"{flag}={own}" for own in values]
    return words
