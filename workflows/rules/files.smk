"""The user's files. A command gets them from its rule's input, which a module's prefix moves."""

import csv
import io
import json
import os
import re
import shlex
from collections import UserString
from pathlib import Path

FILE_KEYS = {"mixture", "truth", "truth_map", "metadata", *FILE_OPTIONS}


def echo(path):
    """An input function that gives a job no file, and gives `placed` its path back."""
    return path if isinstance(path, str) else []


def placed(path):
    """Move a path as the module does: `rules` puts its prefixes on what input functions return."""
    if "echo" not in rules.signature.input.keys():
        raise WorkflowError(f"deconv cannot place {path} once the input of signature is replaced.")
    return rules.signature.input.echo(path)


def all_outputs():
    return [output for rule in workflow.rules for output in rule.output]


def makers(path):
    """Return the pipeline's outputs that fit a path, since Snakemake has no optional inputs."""
    # An output that is one wildcard, as in a rule that unpacks any file, fits names too.
    return [o for o in all_outputs() if o.match(path) and not re.fullmatch(r"\{[^{}]*\}", o)]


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
    made = makers(table)
    if re.fullmatch(r"[\w-]+", signature) and not made and not os.path.isfile(table):
        return {}
    described = any(f"{output}.json" in all_outputs() for output in made)
    # A .json that a rule leaves undeclared appears in mid-run, and would start a needless rerun.
    described |= not made and os.path.isfile(placed(metadata))
    return {"table": declarable(signature), "metadata": declarable([metadata] * described)}


def signature_argument(wildcards, input):
    return located(SETTINGS["signature"], input.get("table", [])) or SETTINGS["signature"]


def design_to_check(wildcards, input):
    """Return the design's flags for split, unless the metadata is yet to be made or fetched.

    It is no input of split, or a change to it would start every fit again. Nor would ancient() do:
    while the job behind such an input is due, Snakemake overlooks changes to the other inputs.
    """
    design = GROUPS
    if "metadata" in GROUPS:
        tables = map(str, located(GROUPS["metadata"], rules.merge.input.get("metadata", [])))
        ready = [Path(own).absolute() for own in tables if os.path.isfile(own) and not makers(own)]
        design = GROUPS | {"metadata": ready} if ready else {}
    # Snakemake 9.10 and earlier watch every param of a built-in type, even one that takes input.
    return UserString(shlex.join(as_flags(design)))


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
