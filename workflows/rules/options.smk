"""The options of a run as keys of the config, from deconv's own declaration of them."""

from deconv.engine.options import DECLARED, flag
from deconv.methods import METHODS as KNOWN_METHODS

_TYPES = {"switch": ["boolean"], "count": ["integer"], "number": ["number"]}
_TYPES |= {"names": ["string", "array"], "rules": ["string", "array"]}

FILE_OPTIONS = {name for name, declared in DECLARED.items() if declared.kind == "file"}
OPTION_KEYS = {
    name: {
        "type": _TYPES.get(declared.kind, ["string"]) + ["boolean"] * bool(declared.alone),
        "items": {"type": "string"},
        "minItems": 1,
    }
    for name, declared in DECLARED.items()
    if declared.group and name != "threads"  # The workflow hands out the threads.
}
_METHOD = {"enum": list(KNOWN_METHODS)}
_METHODS = {"anyOf": [_METHOD, {"type": "array", "items": _METHOD}]}
OPTION_SCHEMA = {"properties": OPTION_KEYS | {"methods": _METHODS}}


def as_flags(settings):
    """Write settings as flags. After "=", even a value that starts with "-" stays a value."""
    words = []
    for key, value in sorted(settings.items()):
        values = value if isinstance(value, list) else [value]
        if key in DECLARED and DECLARED[key].kind == "names":
            words += [flag(key), *values]
        elif value is not False:
            words += [flag(key) if own is True else f"{flag(key)}={own}" for own in values]
    return words
