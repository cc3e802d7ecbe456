"""The options of a run as keys of the config, from deconv's own declaration of them."""

from contextlib import suppress
from pathlib import PurePath

from deconv.analysis.study import PARTS
from deconv.engine.options import DECLARED, flag
from deconv.methods import METHODS as KNOWN_METHODS

_TYPES = {"switch": ["boolean"], "count": ["integer"], "number": ["number"]}
_TYPES |= {"names": ["string", "array"], "rules": ["string", "array"]}

FILE_OPTIONS = {name for name, declared in DECLARED.items() if declared.kind == "file"}
OPTION_KEYS = {
    name: {
        "type": _TYPES.get(declared.kind, ["string"]) + ["boolean"] * bool(declared.alone),
        "items": {"type": ["string"] + ["number"] * (name == "levels")},
        "minItems": 1,
    }
    for name, declared in (DECLARED | PARTS).items()
    if name in PARTS or (declared.group and name != "threads")  # The workflow hands those out.
}
_METHOD = {"enum": list(KNOWN_METHODS)}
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
        if key in DECLARED and DECLARED[key].kind == "names":
            words += [flag(key), *values]
        elif value is not False:
            words += [flag(key) if own is True else f"{flag(key)}={own}" for own in values]
    return words
