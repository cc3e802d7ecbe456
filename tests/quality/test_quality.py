"""Real tumours, spoilt in known ways, are flagged as such, and sound ones are not."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import EXAMPLE, GENES, TIL10, annotated, lengths, mixture, read, said

import deconv
from deconv.engine.options import Options
from deconv.engine.planning import plan
from deconv.quality.flags import flag
from deconv.quality.measures import MEASURES
from deconv.report import answer, render
from deconv.results.run import conclude, in_order

REAL = read(EXAMPLE).loc[lambda table: table.index.isin(GENES.index[GENES["length"] != ""])]
REAL.columns = [f"s{i}" for i in range(6)]
SHALLOW = "few genes detected"


def draw(table, reads):
    drawn = np.random.default_rng(0).poisson(table / table.sum() * reads)
    return pd.DataFrame(drawn, table.index, table.columns)


def as_tpm(counts):
    rates = counts.div(lengths(counts.index), axis=0)
    return rates / rates.sum() * 1e6


def as_array(tpm):
    noise = np.random.default_rng(0).lognormal(0, 0.9, (len(tpm), 1))  # Each probe's affinity.
    return (20 * tpm**0.8 + 40) * noise


def with_first(table, spoilt, count=2):
    return pd.concat([spoilt.iloc[:, :count], table.iloc[:, count:]], axis=1)


def flags(table, **options):
    return deconv.deconvolve(table, **options).diagnostics["flags"].tolist()


COUNTS = draw(REAL, 2e7)
TPM = as_tpm(COUNTS)
FAILED = with_first(COUNTS, draw(REAL, 1e4) * 2000)
FORMS = {
    "counts": lambda counts: counts,
    "tpm": as_tpm,
    "log": lambda counts: np.log2(as_tpm(counts) + 1),
    "log with a small offset": lambda counts: np.log2(as_tpm(counts) + 0.001),
}


@pytest.fixture(scope="module")
def failed():
    return deconv.deconvolve(FAILED, tumour=True)


@pytest.mark.parametrize("form", FORMS)
def test_only_the_failed_libraries_are_flagged(form):
    assert flags(FORMS[form](FAILED)) == [SHALLOW] * 2 + [""] * 4


@pytest.mark.parametrize("count", [1, 6])
def test_a_shallow_library_needs_no_cohort(count):
    assert flags(draw(REAL, 3e4).iloc[:, :count], tumour=True) == [SHALLOW] * count


def test_a_library_too_shallow_to_fit_is_told_so():
    counts = draw(REAL, 3e4)[["s0"]]
    counts[counts.index.isin(TIL10.index)] = 0
    with pytest.raises(deconv.InputError, match="Few genes detected"):
        deconv.deconvolve(counts)


def test_a_panel_is_held_against_its_cohort():
    panel = mixture(6)
    panel.iloc[20:, 0] = 0
    diagnostics = deconv.deconvolve(panel).diagnostics
    assert diagnostics["flags"].tolist() == [SHALLOW] + [""] * 5
    assert diagnostics[["steady_detected", "length_trend"]].isna().all(axis=None)
    linear = 10 * mixture()
    assert flags(with_first(linear, np.log2(linear + 1), 1)) == ["other units", "", "", ""]


def test_measures_are_what_they_say(failed):
    coding = FAILED[(GENES.loc[FAILED.index, "coding"] != "") & ~FAILED.index.str.startswith("MT-")]
    assert failed.diagnostics["genes_detected"].tolist() == (coding > 0).sum().tolist()
    top = coding.apply(lambda sample: sample.nlargest(20).sum() / sample.sum())
    np.testing.assert_allclose(failed.diagnostics["top_genes_share"], top, atol=1e-6)


def test_a_flag_changes_no_number(failed):
    alone = deconv.deconvolve(FAILED[["s0"]], tumour=True, units="counts")
    np.testing.assert_allclose(failed.proportions.iloc[:1], alone.proportions, atol=1e-7)


def test_a_failed_library_is_not_cold(failed):
    assert (failed.diagnostics["leukocyte_rna"].iloc[:2] < 0.01).any()
    [warning] = [own for own in failed.provenance["warnings"] if "quality check" in own]
    assert "'s0', 's1'" in warning and "'s2'" not in warning
    assert not [w for w in failed.provenance["warnings"] if "no leukocytes" in w and "'s0'" in w]
    assert "over the 4 samples" in answer.sentences(failed)[0]
    assert 'id="quality"' in render(failed)


@pytest.mark.parametrize(("name", "has_zeros"), [("odd", True), ("s9", False)])
def test_noise_keeps_its_row_and_annotation_does_not(name, has_zeros):
    noise = np.random.default_rng(0).gamma(0.3, 2500, len(COUNTS)).round()
    table = COUNTS.assign(**{name: noise + (not has_zeros) * 50}, bases=lengths(COUNTS.index))
    result = deconv.deconvolve(table)
    assert result.diagnostics["flags"].to_dict() == dict.fromkeys(COUNTS, "") | {
        name: "mostly noise"
    }
    assert "'bases'" in said(result, "warnings")


@pytest.mark.parametrize(
    ("usual", "odd", "expected"),
    [
        (np.log2(TPM + 1), np.log2(as_array(TPM)), "array among sequencing"),
        (TPM, COUNTS, "counts among TPM"),
        (COUNTS, TPM, "TPM or degraded RNA among counts"),
        (TPM, np.log2(TPM + 1), "other units"),
        (np.log2(TPM + 1), np.log10(TPM + 1), "other units"),
        (TPM, as_tpm(TPM), "falls with gene length"),
        (TPM, TPM.mul(np.where(TPM.index == "ACTB", 1e4, 1), axis=0), "few genes dominate"),
    ],
)
def test_files_of_two_kinds(usual, odd, expected):
    assert flags([odd.iloc[:, :2], usual.iloc[:, 2:]]) == [expected] * 2 + [""] * 4


def test_the_kind_that_was_misread_is_the_one_flagged():
    result = deconv.deconvolve(with_first(as_array(TPM), TPM))
    as_arrays = flag(result.diagnostics, result.provenance | {"platform": "array"})
    assert as_arrays.tolist() == ["sequencing among arrays"] * 2 + [""] * 4


def test_normal_tissue_stays_out_of_the_headline():
    codes = ["01A", "06A", "01B", "01A", "11A", "11B"]
    table = COUNTS.set_axis([f"TCGA-AA-000{i}-{code}" for i, code in enumerate(codes)], axis=1)
    result = deconv.deconvolve(table, tumour=True)
    assert result.diagnostics["flags"].tolist() == [""] * 4 + ["normal tissue"] * 2
    tumours = deconv.deconvolve(table.iloc[:, :4], tumour=True)
    assert answer.sentences(result)[:-1] == answer.sentences(tumours)
    assert not any(flags(table))


@pytest.fixture(scope="module")
def job():
    return plan(with_first(TPM, COUNTS), "TIL10", [Options()])[0]


@settings(max_examples=4)
@given(count=st.integers(2, 8))
def test_shards_equal_one_run(job, count):
    whole = conclude([job.fit()])
    joined = conclude(in_order([job.shard(index, count).fit() for index in range(count)]))
    assert whole.diagnostics["flags"].any() and joined.provenance == whole.provenance
    pd.testing.assert_frame_equal(joined.diagnostics, whole.diagnostics)


def test_a_shard_without_measures_is_fitted_and_reported(job):
    result = conclude([replace(job, per_sample=job.per_sample.drop(columns=list(MEASURES))).fit()])
    assert not result.diagnostics["flags"].any() and 'id="quality"' not in render(result)


def test_groups_repeats_the_flags(cli):
    table = FAILED.join(COUNTS.add_prefix("again "))
    arms = pd.Series([*"ab"] * 6, table.columns, name="arm")
    deconv.deconvolve(table, tumour=True).write("result.h5ad")
    arms.to_csv("sheet.csv")
    arms[2:].to_csv("sound.csv")
    command = ("groups", "--proportions", "result.h5ad", "--metadata")
    assert "Few genes detected: 's0', 's1'" in cli(*command, "sheet.csv").err
    ran = cli(*command, "sound.csv")
    assert ran.status == 0 and "quality check" not in ran.err
    with pytest.warns(deconv.DeconvWarning, match="Few genes detected"):
        deconv.compare_groups(deconv.read_result("result.h5ad"), arms)
    adata = annotated(table)
    adata.obs["arm"] = arms
    deconv.tl.deconvolve(adata, key_added="own", tumour=True)
    with pytest.warns(deconv.DeconvWarning, match="Few genes detected"):
        deconv.tl.compare_groups(adata, "arm", key="own")
    adata.obs["is_sound"] = np.repeat(["no", "yes"], [2, 10])
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The quality check")
        deconv.tl.compare_groups(adata, "arm", key="own", where="is_sound=yes")


def test_a_lymphomas_cancer_cells_are_among_the_leukocytes(data):
    result = deconv.deconvolve(data / "formats/tcga_lymphomas.tsv.gz", tumour=True)
    assert (result.diagnostics["flags"] == "nearly all leukocytes").all()
    assert "cancer cells are among the leukocytes" in said(result, "warnings")


@pytest.mark.parametrize("name", ["counted/leiden_colorectal", "compartments/hgsoc_array"])
def test_no_false_alarms_in_ffpe_or_on_arrays(data, name):
    assert not any(flags(data / name / "mixture.tsv.gz"))


def test_real_arrays_and_three_prime_counts(data):
    sequenced = read(data / "cohorts/racle_melanoma/mixture.tsv.gz")
    arrays = read(data / "compartments/hgsoc_array/mixture.tsv.gz").iloc[:, :3]
    joined = np.log2(sequenced + 1).join(arrays, how="inner")
    assert flags(joined) == [""] * 4 + ["array among sequencing"] * 3
    counts = draw(sequenced[sequenced.index.isin(COUNTS.index)], 5e6)
    assert not any(flags(counts))
    assert flags(as_tpm(counts)) == ["falls with gene length"] * 4


@pytest.mark.parametrize("threads", [1, 3])
def test_each_sample_keeps_its_measures_however_the_blocks_fall(monkeypatch, tmp_path, threads):
    tumours = read(EXAMPLE)
    expected = deconv.deconvolve(tumours).diagnostics[list(MEASURES)]
    monkeypatch.setattr("deconv.io.spool.BLOCK_VALUES", 1)  # One sample a block.
    tumours.to_csv(whole := tmp_path / "whole.csv")
    tumours.assign(rowMeans=tumours.mean(axis=1)).to_csv(cut := tmp_path / "cut.csv")
    for path in (whole, cut):
        found = deconv.deconvolve(path, threads=threads).diagnostics[list(MEASURES)]
        pd.testing.assert_frame_equal(found, expected)
