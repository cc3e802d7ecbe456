"""From the config to file names and flags."""

import csv
import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

from snakemake.utils import validate

validate(config, "../schemas/config.schema.yaml")

# Every other key is an option of `deconv run`.
OWN_KEYS = {"mixture", "samples", "signature", "methods", "shards", "threads", "results", "format"}
TRUTH_KEYS = {"truth", "truth_map", "renormalize"}
FILE_KEYS = {"rna_content", "lineages", "gene_map", "purity", "truth", "truth_map"}


def as_list(value):
    return value if isinstance(value, list) else [value]


def flags(settings):
    """Write settings as flags. After "=", even a value that starts with "-" stays a value."""
    words = []
    for key, value in sorted(settings.items()):
        flag = "--prior" if key == "priors" else f"--{key.replace('_', '-')}"
        if key == "drop_genes":
            words += [flag, *as_list(value)]
        elif value is not False:
            words += [flag if own is True else f"{flag}={own}" for own in as_list(value)]
    return words


def watched(paths):
    """Leave out paths with braces, which Snakemake would take for wildcards."""
    return [path for path in paths if isinstance(path, str) and "{" not in path]


def files_in(settings):
    return watched(value for key, value in settings.items() if key in FILE_KEYS)


def files_of_samples(sheet):
    lines = Path(sheet).read_text("utf-8-sig", errors="replace").splitlines()
    separator = next((mark for mark in "\t;," if lines and mark in lines[0]), "\t")
    reader = csv.DictReader(lines, delimiter=separator)
    reader.fieldnames = [name.strip().lower() for name in reader.fieldnames or ()]
    rows = [row for row in reader if any(row.values())]
    validate({"rows": rows}, "../schemas/samples.schema.yaml")
    return [row["path"].strip() for row in rows]


def fitted_shards(wildcards):
    method = wildcards.place.rstrip("/") or METHODS[0]
    return [f"{RESULTS}/shards/fitted/{method}.{shard}.h5ad" for shard in SHARDS]


def memory(least):
    """Ask for twice as much at each retry."""
    return lambda wildcards, attempt: least * 2 ** (attempt - 1)


RESULTS = config["results"]
METHODS = as_list(config["methods"])
PLACES = ["", *(f"{method}/" for method in METHODS[1:])]  # The first method's is the top folder.
SHARDS = range(1, config["shards"] + 1)
TRUTH = {key: config[key] for key in config if key in TRUTH_KEYS}
OPTIONS = {key: config[key] for key in config if key not in OWN_KEYS | TRUTH_KEYS}

if "samples" in config:
    SOURCE = {"sample_sheet": config["samples"]}
    MIXTURES = [config["samples"], *files_of_samples(config["samples"])]
else:
    if "mixture" not in config:
        OPTIONS.setdefault("units", "counts")
    example = Path(str(workflow.current_basedir)).parents[1] / "examples/tcga_coadread_6.tsv"
    MIXTURES = as_list(config.get("mixture", str(example)))
    SOURCE = {"mixture": MIXTURES}

TARGETS = [f"{RESULTS}/{place}proportions.tsv" for place in PLACES]
if len(METHODS) > 1 or TRUTH:
    TARGETS.append(f"{RESULTS}/comparison.tsv")

# Snakemake may have been started from a virtual environment that was never activated.
DECONV = "deconv"
if not shutil.which("deconv") and find_spec("deconv"):
    DECONV = [sys.executable, "-m", "deconv"]
