"""Everything that offers an option follows its declaration."""

import inspect
import io
import os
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


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has control groups")
@pytest.mark.parametrize(
    ("cores", "quota", "threads"), [(64, 250_000, 3), (64, "max", 16), (2, 800_000, 2)]
)
def test_the_default_threads_heed_a_container_s_quota(monkeypatch, cores, quota, threads):
    files, real_open = {"/sys/fs/cgroup/cpu.max": f"{quota} 100000\n"}, open

    def opened(path, *more, **named):
        return io.StringIO(files[path]) if path in files else real_open(path, *more, **named)

    with monkeypatch.context() as patch:
        patch.setattr(os, "cpu_count", lambda: 64)
        patch.setattr(os, "sched_getaffinity", lambda _: range(cores))
        patch.setattr(os.path, "exists", lambda path: path in files or os.access(path, os.F_OK))
        patch.setattr("builtins.open", opened)
        found = Options().workers, Options(threads=5).workers
    assert found == (threads, 5)


def test_the_workflow_s_keys_need_only_the_standard_library():
    subprocess.run(
        [sys.executable, "-S", "-c", "import deconv.engine.options"], cwd=ROOT, check=True
    )
