"""Everything that offers an option follows its declaration."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields

import pytest
from samples import ROOT, mixture

import deconv
from deconv.engine.options import DECLARED, Options


def test_deconvolve_documents_and_passes_on_every_option(monkeypatch):
    entries = re.findall(r"^([\w, ]+) : (.*)", inspect.getdoc(deconv.deconvolve), re.MULTILINE)
    documented = {name: kind for names, kind in entries for name in names.split(", ")}
    assert documented.keys() - {"mixture", "signature"} == DECLARED.keys()
    for name, kind in documented.items():
        if kind.startswith("{"):
            assert tuple(re.findall(r'"(.*?)"', kind)) == DECLARED[name].choices

    def stop(**passed):
        raise StopIteration(passed)

    monkeypatch.setattr("deconv.api.Options", stop)
    given = {name: object() for name in DECLARED}
    with pytest.raises(StopIteration) as stopped:
        deconv.deconvolve("bulk.tsv", **given)
    assert stopped.value.value == given


def test_deconvolve_has_the_declared_types():
    parameters = inspect.signature(deconv.deconvolve).parameters
    assert all(parameters[field.name].annotation == field.type for field in fields(Options))


def test_the_provenance_records_every_option():
    assert deconv.deconvolve(mixture()).provenance["options"].keys() == DECLARED.keys()


def test_the_workflow_s_keys_need_only_the_standard_library():
    subprocess.run(
        [sys.executable, "-S", "-c", "import deconv.engine.options"], cwd=ROOT, check=True
    )
