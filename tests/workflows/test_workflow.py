"""Real Snakemake, started as a user would."""

import shlex
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest
import yaml
from samples import EXAMPLE, ROOT, clean, mixture, read, shares, workflow_schema

import deconv
from deconv.engine.options import Options

SNAKEFILE = ROOT / "workflows/Snakefile"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    (folder := tmp_path / "my project").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "snakemake"))
    mixture().to_csv("bulk.tsv", sep="\t")


def snakemake(*arguments, snakefile=SNAKEFILE, succeeds=True):
    command = [sys.executable, "-m", "snakemake", "-s", snakefile, "--cores", "2", *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    logs = "".join(log.read_text() for log in Path().glob("*/logs/*.log"))
    assert (done.returncode == 0) == succeeds, done.stdout + logs
    return done.stdout


def assert_proportions(path, expected):
    pd.testing.assert_frame_equal(read(path), expected, atol=1e-6, rtol=0)


def test_lint():
    assert "good condition" in snakemake("--lint")


def test_with_no_config_it_runs_the_example():
    snakemake()
    assert_proportions(
        "results/proportions.tsv", deconv.deconvolve(EXAMPLE, units="counts").proportions
    )
    assert "<h1>" in Path("results/report.html").read_text()


def test_shards_of_real_samples_equal_a_single_run(data, lm22):
    path = data / "cohorts/newman_pbmc_gse65133/mixture.tsv.gz"
    settings = ["signature=LM22", "shards=3", "quantile_normalize=True", "batch_correct=True"]
    snakemake("--config", f"mixture={path}", *settings)
    single = deconv.deconvolve(path, "LM22", quantile_normalize=True, batch_correct=True)
    assert_proportions("results/proportions.tsv", single.proportions)


def test_a_sheet_of_awkward_paths_and_two_methods():
    names = ["004", "NA", "a b", "$(x)"]
    paths = ["a b.tsv", "$(touch oops);&.tsv", "{x} `y` '\".tsv", "-*.tsv"]
    for sample, path in zip(mixture(), paths):
        mixture()[sample].rename("value").to_csv(path, sep="\t")
    pd.DataFrame({"sample": names, "path": paths}).to_csv("the sheet.csv", index=False)
    shares().set_axis(names).to_csv("{truth} $1.csv")
    config = {"samples": "the sheet.csv", "methods": ["ssvr", "nnls"], "truth": "{truth} $1.csv"}
    config |= {"priors": ["Tregs <= 1"], "bootstrap": 10, "results": "out; $HOME"}
    Path("config.yaml").write_text(yaml.safe_dump(config))
    snakemake("--configfile", "config.yaml")
    assert_proportions(
        "out; $HOME/proportions.tsv", clean().set_axis(pd.Index(names, name="sample"))
    )
    assert set(read("out; $HOME/scores.tsv").index) == {"ssvr", "nnls"}
    assert Path("out; $HOME/nnls/intervals.tsv").exists() and not Path("oops").exists()


def test_it_can_be_imported_as_a_module():
    manual = (ROOT / "docs/workflow.md").read_text()
    example = manual.split("```snakemake\n")[1].split("```")[0]
    Path("Snakefile").write_text(example.replace("PATH", str(ROOT)).replace("LM22", "TIL10"))
    snakemake(snakefile="Snakefile")
    assert_proportions("immune/proportions.tsv", clean())


def test_a_module_reads_any_sheet_that_the_command_does():
    for sample in mixture():
        mixture()[sample].rename("value").to_csv(f"{sample}.txt", sep="\t")
    sheet = pd.DataFrame({"Sample": list(mixture()), "Path": mixture().columns + ".txt"})
    sheet.to_excel("sheet.xlsx", index=False)
    example = (ROOT / "docs/workflow.md").read_text().split("```snakemake\n")[1].split("```")[0]
    example = example.replace('"mixture": "bulk.tsv"', '"samples": "sheet.xlsx"')
    Path("Snakefile").write_text(example.replace("PATH", str(ROOT)).replace("LM22", "TIL10"))
    snakemake(snakefile="Snakefile")
    assert_proportions("immune/proportions.tsv", clean())
    Path("s2.txt").write_text(Path("s1.txt").read_text())
    assert "Updated input files: s2.txt" in snakemake("--dry-run", snakefile="Snakefile")


def test_on_a_cluster_a_killed_shard_is_rerun_alone():
    """Each job is a process of its own. The second shard's is killed, the first time."""
    Path("submit.sh").write_text(
        """
        name=$(grep -m1 '^# properties' "$1" | grep -o 'logs/[a-z0-9.]*log')
        echo "$name" >> submitted
        if [ "$name" = logs/fit.ssvr.2.log ] && mkdir killed; then
            (timeout -s KILL 0.2 sh "$1"; echo failed > "done.$$") > /dev/null 2>&1 &
        else
            (sh "$1" && echo success || echo failed) 2> /dev/null | tail -1 > "done.$$" &
        fi
        echo $$
        """
    )
    Path("status.sh").write_text('grep . "done.$1" 2> /dev/null || echo running')
    cluster = ["--executor=cluster-generic", "--jobs=3", "--keep-going"]
    for step in ("submit", "status"):
        cluster += [f"--cluster-generic-{step}-cmd", f"sh {step}.sh"]
    cluster += ["--seconds-between-status-checks=1", "--config", "mixture=bulk.tsv", "shards=3"]

    snakemake(*cluster, succeeds=False)
    assert len(list(Path("results/shards/fitted").glob("*.h5ad"))) == 2
    Path("submitted").unlink()
    snakemake("--rerun-incomplete", *cluster)
    assert shlex.split(Path("submitted").read_text()) == ["logs/fit.ssvr.2.log", "logs/merge.log"]
    assert_proportions("results/proportions.tsv", clean())


@pytest.mark.parametrize("setting", ["shard=3", "shards=0", "methods=svm"])
def test_a_wrong_setting_stops_it_at_once(setting):
    assert "ValidationError" in snakemake("--config", setting, succeeds=False)


def test_the_schema_has_every_option_and_accepts_the_template():
    schema = workflow_schema()
    assert {field.name for field in fields(Options)} - {*schema["properties"]} == {
        "method",
        "progress",
    }
    assert "compare" in snakemake(
        "--dry-run", "--configfile", ROOT / "workflows/config/config.yaml"
    )
