"""From the config to file names and flags."""

import json
import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import jsonschema
from snakemake.utils import validate

CLONE = Path(str(workflow.current_basedir)).parents[1]

# Snakemake may have been started from a virtual environment that was never activated.
DECONV = "deconv"
if not shutil.which("deconv") and find_spec("deconv"):
    DECONV = [sys.executable, "-m", "deconv"]
elif not find_spec("deconv"):  # Only the jobs have it. What is imported here needs no installing.
    sys.path.append(str(CLONE))


include: "options.smk"


OPTIONS = {key: config[key] for key in config if key in OPTION_KEYS}
SETTINGS = {key: config[key] for key in config if key not in OPTIONS}
validate(SETTINGS, "../schemas/config.schema.yaml")
jsonschema.validate(config, OPTION_SCHEMA)

TRUTH_KEYS = {"truth", "truth_map", "renormalize"}
FILE_KEYS = {"truth", "truth_map", *FILE_OPTIONS}


def as_list(value):
    return value if isinstance(value, list) else [value]


def watched(paths):
    """Leave out paths with braces, which Snakemake would take for wildcards."""
    return [path for path in paths if isinstance(path, str) and "{" not in path]


def files_in(settings):
    return watched(value for key, value in settings.items() if key in FILE_KEYS)


def mixture_files(wildcards):
    if "samples" not in SETTINGS:
        return watched(MIXTURES)
    listed = json.loads(Path(checkpoints.samples.get().output[0]).read_text())
    return watched([SETTINGS["samples"], *listed.values()])


def fitted_shards(wildcards):
    method = wildcards.place.rstrip("/") or METHODS[0]
    return [f"{RESULTS}/shards/fitted/{method}.{shard}.h5ad" for shard in SHARDS]


def memory(least):
    """Ask for twice as much at each retry."""
    return lambda wildcards, attempt: least * 2 ** (attempt - 1)


RESULTS = SETTINGS["results"]
METHODS = as_list(SETTINGS["methods"])
PLACES = ["", *(f"{method}/" for method in METHODS[1:])]  # The first method's is the top folder.
SHARDS = range(1, SETTINGS["shards"] + 1)
TRUTH = {key: config[key] for key in config if key in TRUTH_KEYS}

if "samples" in config:
    SOURCE = {"sample_sheet": config["samples"]}
else:
    if "mixture" not in config:
        OPTIONS.setdefault("units", "counts")
    example = CLONE / "examples/tcga_coadread_6.tsv"
    MIXTURES = as_list(config.get("mixture", str(example)))
    SOURCE = {"mixture": MIXTURES}

TARGETS = [f"{RESULTS}/{place}proportions.tsv" for place in PLACES]
if len(METHODS) > 1 or TRUTH:
    TARGETS.append(f"{RESULTS}/comparison.tsv")
