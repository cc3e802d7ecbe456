"""The user's files. A command gets them from its rule's input, which a module's prefix moves."""

import csv
import io
import json
import os
import re
from pathlib import Path

FILE_KEYS = {"mixture", "truth", "truth_map", "metadata", *FILE_OPTIONS}


def placed(path):
    """Move a path that no rule declares as a module's prefix would."""
    return path if path.startswith("..") else Path(rules.working_folder.input[0], path).as_posix()


def declarable(paths):
    """Leave out paths with braces, which Snakemake would take for wildcards."""
    return [path for path in as_list(paths) if "{" not in path]


def located(paths, declared):
    """Return what a rule declared for some paths, and among them those that it could not."""
    found = list(as_list(declared))
    for position, path in enumerate(as_list(paths)):
        if "{" in path:
            found.insert(position, placed(path))
    return found


def files_in(settings):
    """Return the settings that name files, as a rule's named inputs."""
    return {
        key: declarable(value)
        for key, value in settings.items()
        if key in FILE_KEYS and not isinstance(value, bool)
    }


def flags_for(settings):
    """Return a rule's flags, as a function of its input."""
    return lambda _, input: as_flags(
        settings | {key: located(settings[key], input.get(key, [])) for key in files_in(settings)}
    )


def signature_files(wildcards):
    """Return the signature's table and its .json, or nothing for a name such as LM22."""
    signature = SETTINGS["signature"]
    table, metadata = placed(signature), f"{signature}.json"
    outputs = [output for rule in workflow.rules for output in rule.output]
    # An output that is one wildcard, as in a rule that unpacks any file, fits names too.
    makers = [o for o in outputs if o.match(table) and not re.fullmatch(r"\{[^{}]*\}", o)]
    if re.fullmatch(r"[\w-]+", signature) and not makers and not os.path.isfile(table):
        return {}
    described = any(f"{output}.json" in outputs for output in makers)
    # A .json that a rule leaves undeclared appears in mid-run, and would start a needless rerun.
    described |= not makers and os.path.isfile(placed(metadata))
    return {"table": declarable(signature), "metadata": declarable([metadata] * described)}


def signature_argument(wildcards, input):
    return located(SETTINGS["signature"], input.get("table", [])) or SETTINGS["signature"]


def listed_samples():
    return json.loads(Path(checkpoints.samples.get().output[0]).read_text())


def listed_files(wildcards):
    return declarable(list(listed_samples().values())) if "samples" in SETTINGS else []


def located_sheet(wildcards, input):
    """Return the sheet of samples as text, with the paths that the rule declared."""
    text = io.StringIO()
    if "samples" in SETTINGS:
        listed = listed_samples()
        rows = zip(listed, located(list(listed.values()), input.listed), strict=True)
        csv.writer(text, quoting=csv.QUOTE_ALL).writerows([("sample", "path"), *rows])
    return text.getvalue()
