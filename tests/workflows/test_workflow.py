"""Real Snakemake, started as a user would."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path, PurePosixPath

import jsonschema
import pandas as pd
import pytest
import yaml
from samples import EXAMPLE, ROOT, clean, mixture, read, shares, workflow_schema

import deconv
from deconv.analysis.study import PARTS
from deconv.engine.options import DECLARED, flag
from deconv.methods import METHODS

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
    logs = "".join(log.read_text() for log in Path().glob("**/logs/*.log"))
    assert (done.returncode == 0) == succeeds, done.stdout + logs
    return done.stdout


def module(name, **keywords):
    keywords = {"snakefile": str(SNAKEFILE)} | keywords
    lines = "".join(f"    {key}: {value!r}\n" for key, value in keywords.items())
    return f"module {name}:\n{lines}use rule * from {name} exclude all as {name}_*\n"


def one_file_each(folder=".", seed=0):
    """Write each sample to a file in a folder, and return their sheet."""
    for sample, values in mixture(seed=seed).items():
        values.rename("value").to_csv(f"{folder}/{sample}.txt", sep="\t")
    return pd.DataFrame({"Sample": list(mixture()), "Path": mixture().columns + ".txt"})


def assert_proportions(path, expected):
    pd.testing.assert_frame_equal(read(path), expected, atol=1e-6, rtol=0)


def test_lint():
    assert "good condition" in snakemake("--lint")


def test_with_no_config_it_plans_the_example():
    plan = snakemake("--dry-run", "--printshellcmds", "--config", "results=./out/")
    assert f"--mixture={EXAMPLE}" in plan and "six example tumours" in plan
    assert "--output=out/proportions.tsv" in plan


def test_shards_of_whole_tumours_equal_a_single_run(monkeypatch):
    """It runs from an environment that is not active, and is planned again from one that is."""
    monkeypatch.setenv("PATH", os.defpath)
    pd.DataFrame({"arm": [*"aaabbb"], "age": 60}, read(EXAMPLE).columns).to_csv("arms.csv")
    settings = ["--config", "tumour=true", "shards=2", "bootstrap=10"]
    settings += ["metadata=arms.csv", "groupby=arm"]
    snakemake(*settings, "adjust_for=weight", succeeds=False)
    assert "no column called 'weight'" in Path("results/logs/split.log").read_text()
    assert not list(Path().glob("results/logs/fit*"))
    snakemake(*settings)
    single = deconv.deconvolve(EXAMPLE, units="counts", tumour=True, bootstrap=10)
    assert_proportions("results/proportions.tsv", single.proportions)
    merged = deconv.read_result("results/result.h5ad")
    for name in ("lower", "upper", "diagnostics", "rna_shares"):
        pd.testing.assert_frame_equal(getattr(merged, name), getattr(single, name), atol=1e-9)
    assert "Compared by arm" in Path("results/report.html").read_text()
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    assert "Nothing to be done" in snakemake("--dry-run", *settings)
    snakemake(*settings, "adjust_for=weight", succeeds=False)
    shutil.copy("arms.csv", "more.csv")
    plan = snakemake(
        "--dry-run", *settings, "metadata=more.csv", "format=cibersort", "levels=[b,a]"
    )
    assert "rule merge" in plan and "rule fit" not in plan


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
    Path("config.yaml").write_text(yaml.safe_dump(config) + "min_overlap: 1e-1\nshards: 1e0\n")
    snakemake("--configfile", "config.yaml")
    assert_proportions(
        "out; $HOME/proportions.tsv", clean().set_axis(pd.Index(names, name="sample"))
    )
    assert set(read("out; $HOME/scores.tsv").index) == {"ssvr", "nnls"}
    assert Path("out; $HOME/nnls/intervals.tsv").exists() and not Path("oops").exists()


def test_a_module_reads_its_own_rules_outputs_under_its_prefix():
    """The files outside the prefix hold other samples, and must not be read."""
    Path("mine").mkdir()
    one_file_each(seed=1)
    one_file_each("mine").to_excel("mine/sheet.xlsx", index=False)
    deconv.load_signature("TIL10").write("kept.tsv")
    pipeline = (ROOT / "docs/workflow.md").read_text().split("```snakemake\n")[1].split("```")[0]
    for old, new in {
        "PATH": str(ROOT),
        '"mixture": "bulk.tsv"': '"samples": "sheet.xlsx"',
        "LM22": "built.tsv",
        "    config:": '    prefix: "mine"\n    config:',
        "immune/": "mine/immune/",
    }.items():
        pipeline = pipeline.replace(old, new)
    build = "cp kept.tsv {output}; cp kept.tsv.json {output}.json"
    pipeline += f'rule build:\n    output: "mine/built.tsv"\n    shell: "{build}"\n'
    Path("Snakefile").write_text(pipeline)

    snakemake(snakefile="Snakefile")
    assert_proportions("mine/immune/proportions.tsv", clean())
    Path("mine/s2.txt").write_text(Path("s2.txt").read_text())
    plan = snakemake("--dry-run", snakefile="Snakefile")
    assert "Updated input files: mine/s2.txt" in plan and "deconv_signature" not in plan


def test_a_module_s_commands_get_the_files_that_its_rules_declare():
    files = {key: f"{key}.tsv" for key, own in DECLARED.items() if own.kind == "file"}
    files |= {"truth": "truth.tsv", "truth_map": "truth_map.tsv"}
    Path("p").mkdir()
    for name in [*files.values(), "a.tsv", "c.tsv", "kept.tsv", "kept.tsv.json"]:
        Path("p", name).touch()
    configs = {
        "files": files | {"mixture": ["a.tsv", "{b}.tsv", PurePosixPath("c.tsv")]},
        "kept": {"signature": "kept.tsv"},
        "made": {"signature": "made"},
        "wild": {"signature": "blood.sig"},
        "named": {"signature": "LM22", "not_ours": 1},
    }
    pipeline = "from pathlib import PurePosixPath\n"
    for name, config in configs.items():
        config = {"mixture": "a.tsv", "results": f"{name}_out"} | config
        pipeline += module(name, config=config, prefix="p", skip_validation=name == "named")
    outputs = {"made": ["p/made"], "wild": ["p/{x}.sig", "p/{x}.sig.json"], "unpack": ["{x,.*22}"]}
    for name, own in outputs.items():
        pipeline += f"rule {name}:\n    output: {own}\n    shell: 'true'\n"
    Path("Snakefile").write_text(pipeline)

    targets = [f"p/{name}_out/proportions.tsv" for name in configs] + ["p/files_out/scores.tsv"]
    plan = snakemake("--dry-run", "--printshellcmds", *targets, snakefile="Snakefile")
    inputs = ", ".join(re.findall(r"input: (.*)", plan)).split(", ")
    for key, name in files.items():
        assert f"p/{name}" in inputs and f"{flag(key)}=p/{name}" in plan
    assert "--mixture=p/a.tsv '--mixture=p/{b}.tsv' --mixture=p/c.tsv" in plan
    assert {"p/kept.tsv", "p/kept.tsv.json", "p/made", "p/blood.sig.json"} <= {*inputs}
    signatures = re.findall(r"signature.tsv -- (\S+)", plan)
    assert {*signatures} == {"TIL10", "p/kept.tsv", "p/made", "p/blood.sig", "LM22"}


@pytest.mark.parametrize(
    "uses",
    [
        ["signature, samples, split, fit, merge, compare from deconv as deconv_*"],
        [
            "signature, samples, split from deconv",
            "fit from deconv as mine with:\n    input: 'results/shards/{method}.{shard}.h5ad'",
            "merge from deconv as join with:\n    threads: 2\n    resources: mem_mb=900",
            "compare from deconv",
        ],
    ],
    ids=["together", "apart"],
)
def test_a_pipeline_for_0_2_that_names_its_rules(uses):
    sheet = pd.concat([one_file_each()] * 2).assign(Sample=[*mixture(), *"wxyz"])
    sheet.to_csv("sheet.csv", index=False)
    shares().to_csv("truth.csv")
    pd.DataFrame({"arm": [*"aaabbbab"]}, sheet["Sample"]).to_csv("arms.csv")
    config = {"samples": "sheet.csv", "truth": "truth.csv", "metadata": "arms.csv"}
    pipeline = f"module deconv:\n  snakefile: {str(SNAKEFILE)!r}\n  config: {config} | config\n"
    Path("Snakefile").write_text(pipeline + "".join(f"use rule {use}\n" for use in uses))
    call = ["results/scores.tsv", "--config"]
    snakemake(*call, "groupby=leg", snakefile="Snakefile", succeeds=False)
    assert "no column called 'leg'" in Path("results/logs/split.log").read_text()
    snakemake(*call, "groupby=arm", snakefile="Snakefile")
    pd.testing.assert_frame_equal(read("results/proportions.tsv")[:4], clean(), atol=1e-6, rtol=0)
    assert "Compared by arm" in Path("results/report.html").read_text()


def test_replace_prefix_moves_the_files_that_no_rule_declares():
    Path("new").mkdir()
    for name in ("sig.tsv", "sig.tsv.json", "{m}.csv"):
        Path("new", name).touch()
    config = {"mixture": ["old/{b}.tsv", "{c}.tsv"], "signature": "old/sig.tsv"}
    config |= {"metadata": "old/{m}.csv"}
    Path("Snakefile").write_text(module("a", config=config, replace_prefix={"old/": "new/"}))
    plan = snakemake("-np", "results/proportions.tsv", snakefile="Snakefile")
    assert "'--mixture=new/{b}.tsv' '--mixture={c}.tsv'" in plan and "new/sig.tsv.json" in plan
    assert plan.count("new/{m}.csv") == 2 and "old/" not in plan


def test_split_leaves_alone_the_metadata_that_a_rule_is_about_to_write():
    Path("arms.csv").write_text("stale")
    pipeline = module("a", config={"mixture": "bulk.tsv", "metadata": "arms.csv"})
    Path("Snakefile").write_text(pipeline + "rule arms:\n    output: 'arms.csv'\n    shell: ':'\n")
    plan = snakemake("-np", "results/proportions.tsv", snakefile="Snakefile")
    assert re.findall(r"shard (\w+) .*--metadata", plan) == ["merge"]


def test_inside_a_pipeline_the_example_never_stands_in_for_a_mixture():
    for pipeline in (module("deconv"), f"include: {str(SNAKEFILE)!r}"):
        Path("Snakefile").write_text(pipeline)
        assert "given no mixture" in snakemake(snakefile="Snakefile", succeeds=False)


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
    cluster += ["--seconds-between-status-checks=1", "--config", "samples=sheet.csv", "shards=3"]
    one_file_each().to_csv("sheet.csv", index=False)

    snakemake(*cluster, succeeds=False)
    assert len(list(Path("results/shards/fitted").glob("*.h5ad"))) == 2
    Path("submitted").unlink()
    snakemake("--rerun-incomplete", *cluster)
    assert shlex.split(Path("submitted").read_text()) == ["logs/fit.ssvr.2.log", "logs/merge.log"]
    assert_proportions("results/proportions.tsv", clean())


@pytest.mark.parametrize("setting", ["shard=3", "shards=0", "methods=svm"])
def test_a_wrong_setting_stops_it_at_once(setting):
    assert "ValidationError" in snakemake("--config", setting, succeeds=False)


@pytest.mark.parametrize(
    ("key", "value", "flags"),
    [
        ("min_overlap", "1e-1", ["--min-overlap=0.1"]),
        ("C", "1e3", ["--C=1000.0"]),
        ("permutations", "1e3", ["--permutations=1000"]),
        ("permutations", 1e3, ["--permutations=1000"]),
        ("seed", str(2**62 + 1), [f"--seed={2**62 + 1}"]),
        ("other", "true", ["--other"]),
        ("other", "FALSE", []),
        ("lineages", "true", ["--lineages"]),
        ("lineages", Path("true"), ["--lineages=true"]),
        ("layer", "1e3", ["--layer=1e3"]),
        ("layer", "true", ["--layer=true"]),
        ("units", ("counts", "log2"), ["--units", "counts", "log2"]),
        ("permutations", "1e-1", None),
        ("min_overlap", "most", None),
        ("other", "maybe", None),
    ],
)
def test_a_value_is_read_as_its_key_s_type(key, value, flags):
    options, schema = runpy.run_path(ROOT / "workflows/rules/options.smk"), workflow_schema()
    meant = options["as_meant"]({key: value}, schema["properties"])
    is_valid = jsonschema.Draft202012Validator(schema).is_valid(meant)
    assert (options["as_flags"](meant) if is_valid else None) == flags


def test_the_keys_are_those_that_deconv_declares():
    """If this fails, bring the lists in workflows/rules/options.smk up to date."""
    options = runpy.run_path(ROOT / "workflows/rules/options.smk")
    run = {key: DECLARED[key] for key in DECLARED.keys() - {"method", "progress", "threads"}}
    assert options["RUN_KINDS"] == {key: own.kind for key, own in run.items()}
    assert options["DESIGN_KINDS"] == {key: own.kind for key, own in PARTS.items()}
    assert options["OPTION_SCHEMA"]["properties"]["methods"]["anyOf"][0]["enum"] == [*METHODS]
    for key, own in (run | PARTS).items():
        is_switch = own.kind == "switch" or bool(own.alone)
        assert ("boolean" in options["OPTION_KEYS"][key]["type"]) == is_switch
        assert options["as_flags"]({key: True})[0] == flag(key)


def test_a_module_from_git_plans_the_template_where_deconv_is_not_installed():
    shutil.copytree(ROOT / "workflows", "origin/workflows")
    git = ["git", "-C", "origin", "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for step in ("init", "add .", "commit --no-gpg-sign -m first", "tag --no-sign v1"):
        subprocess.run([*git, *step.split()], check=True, capture_output=True)
    Path("origin/workflows/Snakefile").unlink()  # Only git has it.
    source = f"git+file://{Path('origin').absolute()}/workflows/Snakefile@v1"
    config = yaml.safe_load((ROOT / "workflows/config/config.yaml").read_text())
    pipeline = "import sys\nsys.modules['deconv'] = None\n"
    Path("Snakefile").write_text(pipeline + module("immune", snakefile=source, config=config))
    assert "immune_compare" in snakemake("--dry-run", "results/scores.tsv", snakefile="Snakefile")
