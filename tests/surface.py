"""The public surface as one-line facts, worded so that an addition only adds facts.

``python tests/surface.py`` prints them, to pin a new release.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import pkgutil
import re
import tempfile
from pathlib import Path

import jsonschema
import pandas as pd
from samples import ROOT, annotated, cells, mixture, shares, workflow_schema

import deconv
from deconv.cli import build_parser, main
from deconv.prepare.units.names import UNITS, stated_units

# Paths that the manual or the notebooks show, beside what the modules' __all__ name.
SHOWN = [
    "deconv.methods.cibersort:project_on_simplex",
    "deconv.methods.least_squares:simplex_least_squares",
    "deconv.solver:solve",
    "deconv.solver:Constraints",
    "deconv.solver:Solution",
    "deconv.solver:InfeasibleError",
]
PROBES = [True, 0, 1, 10_000, 0.5, "text", ["text"], "cibersort", "psvr", ["ssvr", "sols", "nnls"]]


def commands(parser=None):
    parser = parser or build_parser()
    name, actions = parser.prog, parser._actions
    needed = [a.option_strings[:1] or [f"<{a.nargs}>"] for a in actions if a.required]
    yield f"{name}: requires {needed}"
    for action in actions:
        if isinstance(action, argparse._SubParsersAction):
            for own in action.choices.values():
                yield from commands(own)
            continue
        counts = {None: ["one"], 0: ["no"], "?": ["no", "one"], "+": ["one", "more than one"]}
        for flag in action.option_strings:
            yield from (f"{name} {flag}: takes {count} value" for count in counts[action.nargs])
            yield from (f"{name} {flag}: may be {choice}" for choice in action.choices or ())
            if action.dest == "units":  # Its check is not argparse's, since two may be given.
                yield from (f"{name} {flag}: may be {stated_units(own)}" for own in UNITS)
            if isinstance(action, argparse._AppendAction):
                yield f"{name} {flag}: may be repeated"
            if action.nargs == "?":
                yield f"{name} {flag}: alone means {action.const}"
            if action.default not in (None, False, argparse.SUPPRESS):
                yield f"{name} {flag}: defaults to {json.dumps(action.default)}"


def parameters(name, function):
    found = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    loose = (inspect.Parameter.VAR_KEYWORD, inspect.Parameter.VAR_POSITIONAL)
    needed = [p.name for p in found if p.default is p.empty and p.kind not in loose]
    yield f"{name}: requires {needed}"
    for position, own in enumerate(found):
        place = f"argument {position}" if own.kind < own.VAR_POSITIONAL else own.kind.description
        default = "" if own.default is own.empty else f", by default {own.default!r}"
        yield f"{name}: {own.name} is {place}{default}"


def names(name, thing):
    yield f"{name}: exists"
    if inspect.ismodule(thing):
        for member in thing.__all__:
            yield from names(f"{name}.{member}", getattr(thing, member))
    elif inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from parameters(name, thing)
    elif inspect.isclass(thing) and issubclass(thing, Exception):
        yield from (f"{name}: is a {base.__name__}" for base in thing.__mro__[1:])
    elif inspect.isclass(thing):
        yield from parameters(name, thing)
        ours = [base for base in thing.__mro__ if base.__module__.startswith("deconv")]
        for member in {m for base in ours for m in vars(base) if not m.startswith("_")}:
            if not re.fullmatch(r"set_\w+_request", member):  # scikit-learn adds these.
                yield from names(f"{name}.{member}", getattr(thing, member))


def keys(name, record):
    for key, value in record.items():
        yield f"{name}: has {key}"
        if isinstance(value, dict):
            yield from keys(f"{name}.{key}", value)


def outputs():
    def run(*arguments):
        with contextlib.redirect_stderr(io.StringIO()):
            assert main(list(arguments)) == 0

    def columns(name, whole=False):
        header = list(pd.read_csv(f"{name}.tsv", sep="\t"))
        yield f"{name}.tsv: starts with {header if whole else header[:1]}"
        yield from (f"{name}.tsv: has {column}" for column in header)

    mixture().to_csv("bulk.tsv", sep="\t")
    shares().to_csv("truth.tsv", sep="\t")
    tables = [f"--{name}={name}.tsv" for name in ("diagnostics", "genes", "intervals")]
    shared = ["run", "--mixture=bulk.tsv", "--bootstrap=10", "--provenance=record.json", *tables]
    variants = {
        "plain": [],
        "other": ["--other", "--units=tpm", "--lineages"],
        "cibersort": ["--method=cibersort", "--format=cibersort", "--absolute"],
    }
    for name, flags in variants.items():
        run(*shared, *flags, f"--output={name}.tsv")
        yield from columns(name, whole=True)
        for table in ("diagnostics", "genes", "intervals"):
            yield from (f"{name} run, {fact}" for fact in columns(table))
        yield from keys("provenance", json.loads(Path("record.json").read_text()))
    run("compare", "--mixture=bulk.tsv", "--truth=truth.tsv", "-o=all.tsv", "--scores=scores.tsv")
    yield from columns("all")
    yield from columns("scores")
    cells().write_h5ad("cells.h5ad")
    run("signatures", "validate", "--cells=cells.h5ad", "--groupby=cell_type", "-o=validated.tsv")
    yield from columns("validated")

    comparison = deconv.compare(mixture(), methods=["nnls"])
    yield from (f"a comparison: has {field.name}" for field in dataclasses.fields(comparison))
    yield from names("a comparison's result", type(comparison.results["nnls"]))
    adata = deconv.tl.deconvolve(
        annotated(mixture()), bootstrap=10, absolute="no.sumto1", copy=True
    )
    for place in ("obs", "obsm"):
        yield from (f"{place}: has {key}" for key in getattr(adata, place))
    yield from keys("uns", adata.uns)


def workflow():
    schema = workflow_schema()
    validator = jsonschema.Draft202012Validator(schema)
    for key, rules in schema["properties"].items():
        yield from (f"config {key}: takes {p!r}" for p in PROBES if validator.is_valid({key: p}))
        if "default" in rules:
            yield f"config {key}: defaults to {rules['default']}"
    text = (ROOT / "workflows/rules/deconv.smk").read_text()
    yield from (f"rule {name}: exists" for name in re.findall(r"^rule (\w+)", text, re.MULTILINE))
    yield from (f"results: has {name}" for name in re.findall(r"(?:S}/|place})(\w+\.\w+)", text))


def facts():
    found = {*commands(), *names("deconv", deconv), *workflow()}
    for path in SHOWN:
        found.update(names(path, pkgutil.resolve_name(path)))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return found | set(outputs())


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")
