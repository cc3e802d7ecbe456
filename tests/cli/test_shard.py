from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import lengths, read, read_counts, transcriptome


def fitted_shards(cli, count, flags):
    assert (
        cli("shard", "split", "--mixture=m.tsv", f"--shards={count}", "--folder=.", *flags).status
        == 0
    )
    shards = sorted(Path().glob("*.[0-9]*.h5ad"), reverse=True)
    assert all(cli("shard", "fit", shard, "-o", f"fit-{shard}").status == 0 for shard in shards)
    return [f"fit-{shard}" for shard in shards]


@pytest.fixture(autouse=True)
def cohort(cli):
    tpm = transcriptome(9)
    table = read_counts(tpm, lengths(tpm.index)).set_axis([f"{9 - i:03}" for i in range(9)], axis=1)
    table.loc["CD8A", "003"], table["005"] = np.nan, 0
    table.to_csv("m.tsv", sep="\t")
    Path("purity.tsv").write_text("sample\tpurity\n001\t0.8\n009\t0.3\n")


@pytest.mark.parametrize(
    ("count", "flags"),
    [
        (11, []),
        (3, ["--quantile-normalize", "--batch-correct", "--permutations=30", "--bootstrap=10"]),
        (2, ["--purity=purity.tsv", "--prior=B cells <= 0.1", "--lineages"]),
        (2, ["--method=cibersort", "--absolute"]),
    ],
)
def test_sharding_changes_nothing(cli, count, flags):
    shards = fitted_shards(cli, count, [flag.replace("--method", "--methods") for flag in flags])
    merged = cli("shard", "merge", *shards, "--diagnostics=merged.tsv")
    single = cli("run", "--mixture=m.tsv", "--diagnostics=single.tsv", *flags)
    pd.testing.assert_frame_equal(merged.table, single.table, atol=1e-9)
    pd.testing.assert_frame_equal(read("merged.tsv"), read("single.tsv"), atol=1e-6)
    assert merged.err == single.err


def test_an_incomplete_or_mixed_set_is_refused(cli):
    shards = fitted_shards(cli, 2, ["--methods", "ssvr", "nnls"])
    for wrong in (shards[:1], shards[1:3], shards[:1] * 2):
        assert "not the shards of one run" in cli("shard", "merge", *wrong).err


def test_a_wrong_design_stops_the_split(cli):
    split = ["shard", "split", "--mixture=m.tsv", "--shards=2", "--folder=.", "--groupby=arm"]
    assert "Add --metadata" in cli(*split).err
    assert "no column called 'arm'" in cli(*split, "--metadata=purity.tsv").err
    assert not list(Path().glob("*.h5ad"))
