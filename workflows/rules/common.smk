"""From the config to the settings and the targets."""

import os
from pathlib import Path
from sysconfig import get_path, get_preferred_scheme

import jsonschema
import yaml
from snakemake.exceptions import WorkflowError
from snakemake.logging import logger
from snakemake.utils import validate

CLONE = Path(str(workflow.current_basedir)).parents[1]

# Jobs call the deconv on their PATH, or else the one that pip put beside Snakemake, whose
# environment may never have been activated.
BESIDE = [get_path("scripts", get_preferred_scheme(place)) for place in ("prefix", "user")]
os.environ.update(PATH=os.pathsep.join([*os.get_exec_path(), *BESIDE]))


include: "options.smk"
include: "files.smk"


def fitted_shards(wildcards):
    method = wildcards.place.rstrip("/") or METHODS[0]
    return [f"{RESULTS}/shards/fitted/{method}.{shard}.h5ad" for shard in SHARDS]


def memory(least):
    """Ask for twice as much at each retry."""
    return lambda wildcards, attempt: least * 2 ** (attempt - 1)


SCHEMA = "../schemas/config.schema.yaml"
OWN_KEYS = yaml.safe_load(Path(workflow.source_path(SCHEMA)).read_text())["properties"]
# In Snakemake 9.0, a module that is given no config lacks even the name.
GIVEN = as_meant(globals().get("config", {}), OWN_KEYS | OPTION_KEYS)
OPTIONS = {key: GIVEN[key] for key in GIVEN if key in OPTION_KEYS}
# A module with skip_validation would get no defaults from validate.
SETTINGS = {key: own["default"] for key, own in OWN_KEYS.items() if "default" in own}
SETTINGS |= {key: GIVEN[key] for key in GIVEN if key not in OPTIONS}
validate(SETTINGS, SCHEMA)
jsonschema.validate(GIVEN, OPTION_SCHEMA)

if "mixture" not in SETTINGS and "samples" not in SETTINGS:
    if Path(workflow.main_snakefile).resolve() != (CLONE / "workflows/Snakefile").resolve():
        raise WorkflowError(
            "deconv was given no mixture. Set mixture or samples in its config. A module sees "
            'only its own, such as config: {"mixture": "bulk.tsv"}'
        )
    logger.warning("No mixture was given, so these are the results of the six example tumours.")
    SETTINGS["mixture"] = str(CLONE / "examples/tcga_coadread_6.tsv")
    OPTIONS.setdefault("units", "counts")

RESULTS = Path(SETTINGS["results"]).as_posix()
METHODS = as_list(SETTINGS["methods"])
PLACES = ["", *(f"{method}/" for method in METHODS[1:])]  # The first method's is the top folder.
SHARDS = range(1, SETTINGS["shards"] + 1)
SPLIT = {key: OPTIONS[key] for key in OPTIONS if key not in DESIGN_KINDS}
SPLIT |= {key: SETTINGS[key] for key in ("mixture", "shards") if key in SETTINGS}
if "samples" in SETTINGS:
    SPLIT["sample_sheet"] = "-"
TRUTH = {key: SETTINGS[key] for key in ("truth", "truth_map", "renormalize") if key in SETTINGS}
GROUPS = {key: GIVEN[key] for key in ("metadata", *DESIGN_KINDS) if key in GIVEN}

TARGETS = [f"{RESULTS}/{place}proportions.tsv" for place in PLACES]
if len(METHODS) > 1 or TRUTH:
    TARGETS.append(f"{RESULTS}/comparison.tsv")
