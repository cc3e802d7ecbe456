"""Signatures from single cells, on samples of another protocol."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import single_cells as real
from cohorts import table
from human_cells import TYPES, atlas, bulk, pooled, profiles, signature, truth
from samples import said

import deconv
from deconv import DeconvWarning, InputError


def found(mixture, own=None, units="tpm", **options):
    return deconv.deconvolve(mixture, own or signature(), units=units, **options).proportions[TYPES]


def test_bulk_samples_are_corrected_and_sums_of_cells_are_not_even_in_one_file():
    both = bulk(truth(3)).join(pooled(truth(3)).add_prefix("pool "))
    result = deconv.deconvolve(both, signature(), units="tpm")
    np.testing.assert_allclose(result.proportions[TYPES], pd.concat([truth(3)] * 2), atol=0.04)
    assert "but not for 'pool s0', 'pool s1', 'pool s2', which" in said(result)
    np.testing.assert_allclose(found(both[["s1"]]), result.proportions.loc[["s1"], TYPES])


def test_umi_counts_are_never_corrected():
    mixture, without = bulk(truth(2)), replace(signature(), bulk_factors={})
    pd.testing.assert_frame_equal(found(mixture, units="umi"), found(mixture, without, "umi"))


def test_missing_values_and_empty_samples_spare_the_others():
    mixture = bulk(truth(2)).assign(empty=0.0, absent=np.nan)
    mixture.iloc[::5, 0] = np.nan
    shares = found(mixture)
    np.testing.assert_allclose(shares[:2], truth(2), atol=0.04)
    assert shares[2:].isna().all(axis=None)


def test_another_patient_s_cancer_cells_do_not_spill_into_other_types():
    """They lack the markers of the atlas's cancer cells, and have others."""
    theirs = profiles().copy()
    own = theirs.index[theirs["cancer"] > 5 * theirs["T"]]
    theirs.loc[own, "cancer"] = theirs.loc[own, "T"]
    theirs.loc[theirs.index[::40], "cancer"] += (1 - theirs["cancer"].sum()) / len(theirs[::40])
    mixture = bulk(truth(4), theirs)
    np.testing.assert_allclose(found(mixture, signature("cancer")), truth(4), atol=0.06)
    assert (found(mixture)["cancer"] < truth(4)["cancer"] / 2).all()


def test_a_purity_fixes_the_malignant_column():
    purity = pd.Series({"s0": 0.5, "s1": 0.1}, name="purity")
    shares = found(bulk(truth(2)), signature("cancer"), purity=purity, tumour_type="cancer")
    np.testing.assert_allclose(shares["cancer"], purity, atol=1e-6)


def test_a_remainder_is_refused_in_bulk_and_found_in_sums_of_cells():
    lacking = deconv.tl.build_signature(atlas()[:120], "cell_type")
    with pytest.raises(InputError, match="remainder where there is none"):
        deconv.deconvolve(bulk(truth(2)), lacking, units="tpm", other=True)
    mixture = pooled(pd.DataFrame([[1, 1, 1, 0], [1, 1, 1, 2]], ["none", "some"], TYPES))
    result = deconv.deconvolve(mixture, lacking, units="umi", other=True, fractions="rna")
    np.testing.assert_allclose(result.proportions["Other"], [0, 0.6], atol=0.1)


def test_version_1_is_refused_a_remainder_only_in_bulk():
    old = replace(signature(), bulk_factors=None)
    with pytest.raises(InputError, match="remainder where there is none"):
        found(bulk(truth(2)), old, other=True)
    with pytest.warns(DeconvWarning, match="do not read it as tumour purity"):
        found(pooled(truth(2)), old, other=True)


def test_shards_batch_correction_and_intervals_agree_with_one_run(cli):
    signature().write("own.tsv")
    bulk(truth()).to_csv("bulk.tsv", sep="\t")
    flags = ["--mixture", "bulk.tsv", "--signature", "own.tsv", "--units", "tpm", "--batch-correct"]
    whole = cli("run", *flags).table
    np.testing.assert_allclose(whole[TYPES], truth(), atol=0.04)
    assert cli("shard", "split", "--shards=2", "--folder=.", *flags).status == 0
    for shard in sorted(Path().glob("*.h5ad")):
        assert cli("shard", "fit", shard, "-o", f"fit-{shard}").status == 0
    pd.testing.assert_frame_equal(cli("shard", "merge", *Path().glob("fit-*")).table, whole)
    result = deconv.deconvolve(bulk(truth(2)), signature(), units="tpm", bootstrap=20)
    assert (result.lower < result.proportions).all(axis=None)
    assert (result.upper - result.proportions).stack().between(0, 0.1).all()


@pytest.fixture(scope="module")
def blood(data):
    return real.built("blood")


def test_real_blood_is_unmixed_better_than_by_rectangle(blood):
    """Rectangle 1.7.0 gets 0.097 and 0.71 from the same cells."""
    scores = real.blood_scores(blood).mean()
    assert scores["RMSE"] < 0.09 and scores["r"] > 0.72


def test_blood_cells_split_a_tumour_s_leukocytes_and_are_doubted_without_the_flag(blood, data):
    cohort = real.Cohort(data / "cohorts/hoek_pbmc")
    hosts = table(data / "tumours/cold_tpm.tsv.gz").iloc[:, :8]
    own, hosts = cohort.mixture.groupby(level=0).sum().align(hosts, "inner", axis=0)
    mixture = 1e6 * (0.05 * own / own.sum() + 0.95 * (hosts / hosts.sum()).to_numpy())
    shares = deconv.deconvolve(mixture, blood, units="tpm", tumour=True).proportions
    assert cohort.score(shares.rename(columns=real.spelled_out))["RMSE"] < 0.1
    with pytest.warns(DeconvWarning, match="Cells that the signature lacks"):
        deconv.deconvolve(mixture, blood, units="tpm")


def test_a_real_atlas_follows_dna_in_another_kind_of_tumour(data):
    scores = real.dna_scores(real.built("breast", malignant=real.CANCER), "chol")
    assert scores["purity r"] > 0.5 and scores["leukocytes r"] > 0.5
    assert scores["purity RMSE"] < 0.2
