import inspect
import json
import resource
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest
from samples import EXAMPLE, TIL10, clean, mixture, read

import deconv
from deconv.cli import build_parser
from deconv.engine.options import Options, flag


@pytest.fixture
def run(cli):
    mixture().to_csv("bulk.tsv", sep="\t")
    return lambda *flags: cli("run", "--mixture", "bulk.tsv", *flags)


def test_the_example(cli):
    ran = cli("run", "--mixture", EXAMPLE, "--units", "counts")
    assert ran.out.startswith("\t".join(["sample", *TIL10]) + "\n")
    assert list(ran.table.index) == list(read(EXAMPLE)) and "Warning" not in ran.err
    assert "shares of cells" in ran.err and "Genes: matched" in ran.err


def test_every_output(run):
    files = ["--diagnostics=d.tsv", "--genes=g.tsv", "--intervals=i.tsv", "--provenance=p.json"]
    ran = run("-o", "out.tsv", "--result=r.h5ad", "--bootstrap=10", "--seed=5", "--quiet", *files)
    assert ran == (0, "", "")
    pd.testing.assert_frame_equal(read("out.tsv"), clean(), atol=1e-9)
    assert (read("d.tsv")["optimality_score"] <= 1e-8).all() and len(read("i.tsv")) == 40
    assert list(read("g.tsv").index) == list(TIL10.index)
    record = json.loads(Path("p.json").read_text())
    assert record["options"]["seed"] == 5 and record == deconv.read_result("r.h5ad").provenance


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "bulk.tsv"], "is an input"),
        (["-o", "a.tsv", "--diagnostics", "a.tsv"], "two outputs"),
        (["-o", "nowhere/a.tsv"], "does not exist"),
        (["-o", "a.docx"], "Cannot tell how to write"),
        (["--signature", "LM23"], "neither a file nor one of"),
        (["--mixture", "absent.tsv"], "absent.tsv does not exist"),
        (["--method", "nnls", "--other"], "needs --method ssvr"),
        (["--solver", "libsvm"], "knows no constraints"),
        (["--threads", "0"], "from 1 to"),
        (["--nu", "nan"], "--nu must be"),
        (["--intervals", "i.tsv"], "--bootstrap"),
        (["--units", "furlongs"], "invalid choice"),
    ],
)
def test_bad_input_gets_status_2_and_one_line(run, flags, message):
    before = Path("bulk.tsv").read_bytes()
    status, out, err = run(*flags)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
    assert list(Path().iterdir()) == [Path("bulk.tsv")] and Path("bulk.tsv").read_bytes() == before


def test_a_sample_sheet_names_the_files(cli):
    for sample in mixture():
        mixture()[sample].rename("value").to_csv(f"file of {sample}.csv")
    lines = [f"file of {sample}.csv,{sample}\n" for sample in mixture()]
    Path("sheet.csv").write_text("".join(["Path,Sample\n", *lines]))
    pd.testing.assert_frame_equal(cli("run", "--sample-sheet=sheet.csv").table, clean(), atol=1e-9)
    mixture().to_csv("file of s2.csv")
    assert "given as the sample 's2', but holds" in cli("run", "--sample-sheet=sheet.csv").err


def test_a_failed_sample_is_na_unless_strict(run):
    mixture().assign(s2=0).to_csv("bulk.tsv", sep="\t")
    assert "s2" + "\tNA" * 10 in run().out and run("--strict").status == 2


def test_a_write_that_the_system_refuses_keeps_the_earlier_file(run):
    run("-o", "out.tsv")
    earlier = Path("out.tsv").read_bytes()
    command = ["-m", "deconv", "run", "--mixture=bulk.tsv", "--method=nnls", "-o=out.tsv"]
    done = subprocess.run(
        [sys.executable, "-B", *command],  # Python's own cache files would be cut short too.
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
        capture_output=True,
    )
    assert done.returncode == 2 and b"Cannot write out.tsv" in done.stderr
    assert Path("out.tsv").read_bytes() == earlier and len(list(Path().iterdir())) == 2


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [
        (["--help"], {"numpy", "pandas"}),
        (["run", "--mixture", "bulk.tsv"], {"scanpy", "matplotlib", "anndata", "sklearn"}),
    ],
)
def test_heavy_imports_wait(run, arguments, spared):
    command = [sys.executable, "-X", "importtime", "-m", "deconv", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "deconv.cli.run" in imported and not spared & imported


def test_flags_arguments_and_options_are_one_list(cli):
    defaults = {field.name: field.default for field in fields(Options)}
    _, _, *parameters = inspect.signature(deconv.deconvolve).parameters.values()
    assert {parameter.name: parameter.default for parameter in parameters} == defaults
    text = cli("run", "--help").out
    assert all(flag(name) in text for name in defaults.keys() - {"progress"})
    assert build_parser().parse_args(["run", "--mixture", "x"]).signature == "TIL10"
