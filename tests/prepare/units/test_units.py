from dataclasses import replace

import numpy as np
import pytest
from cohorts import Cohort, table
from samples import TIL10, assert_same, lengths, mixture, read_counts, said, transcriptome

import deconv
from deconv import InputError
from deconv.prepare.joining import open_joined

TPM = transcriptome()
LOGS = {
    "log2": lambda x: np.log2(x.clip(lower=1e-6)),
    "log2p1": lambda x: np.log2(x + 1),
    "log1p": np.log1p,
    "log10p1": lambda x: np.log10(x + 1),
}
HUMAN = ["becht_gse64385", "finotello_gse107572", "hoek_pbmc", "linsley_gse60424"]
HUMAN += ["newman_fl_gse65135", "newman_pbmc_gse65133", "racle_melanoma"]


@pytest.fixture(scope="module")
def expected():
    return deconv.deconvolve(TPM).proportions


@pytest.mark.parametrize("name", LOGS)
@pytest.mark.parametrize("stated", [False, True])
def test_logarithms_are_undone_exactly(expected, name, stated):
    result = assert_same(LOGS[name](TPM), expected, units=name if stated else "auto")
    assert result.provenance["units"] == {"scale": name, "quantity": "tpm"} and name in said(result)


def test_a_few_low_linear_genes_are_not_logarithms():
    low = mixture() * 20 / mixture().max(axis=None)
    assert assert_same(low).provenance["units"]["scale"] == "linear"


def test_a_logged_signature_is_undone():
    assert_same(
        mixture(), deconv.deconvolve(mixture(), TIL10).proportions, signature=np.log2(TIL10 + 1)
    )


def test_units_that_cannot_be_are_refused():
    with pytest.raises(InputError, match="cannot be log2"):
        deconv.deconvolve(TPM, units="log2")


@pytest.mark.parametrize("divided", [False, True])
def test_log_ratios_and_z_scores_are_refused(divided):
    logs = np.log2(mixture(12) + 1).T
    with pytest.raises(InputError, match="z-scores, log ratios"):
        deconv.deconvolve(((logs - logs.mean()) / (logs.std() if divided else 1)).T)


def test_read_counts_become_tpm(expected):
    counts = read_counts(TPM, lengths(TPM.index) / 30)
    for values in (counts, np.log2(counts + 1)):
        assert "bundled human gene lengths" in said(assert_same(values, expected, 3e-3))


def test_umi_counts_get_no_length_correction(expected):
    assert_same((1000 * TPM).round(), expected, 1e-3, units="umi")


def test_a_format_of_molecule_counts_gets_no_length_correction(monkeypatch):
    def of_molecules(*arguments):
        matrix = open_joined(*arguments)
        return replace(matrix, table=replace(matrix.table, units="umi"))

    counts = (100 * mixture()).round() + 5
    stated = deconv.deconvolve(counts, units="umi").proportions
    monkeypatch.setattr("deconv.prepare.mixture.open_joined", of_molecules)
    result = assert_same(counts, stated)
    assert result.provenance["units"]["quantity"] == "umi"
    assert "--units" not in said(result, "warnings")


def test_whole_numbers_of_a_few_genes_are_only_presumed_to_be_reads():
    counts = read_counts(mixture(), lengths(mixture().index))
    assert "--units umi" in said(deconv.deconvolve(counts), "warnings")
    assert "--units umi" not in said(deconv.deconvolve(counts, units="counts"), "warnings")


@pytest.mark.parametrize("name", HUMAN)
@pytest.mark.parametrize("cut", [False, True], ids=["whole", "cut"])
def test_no_real_cohort_is_misread(data, lm22, name, cut):
    linear = table(data / "cohorts" / name / "mixture.tsv.gz")
    linear = linear[linear.index.isin(lm22.index)] if cut else linear
    plain = deconv.deconvolve(linear, "LM22")
    assert plain.provenance["units"]["scale"] == "linear"
    assert plain.provenance["units"]["quantity"] in ("linear", "tpm")
    assert_same(np.log2(linear + 1), plain.proportions, 0.01, signature="LM22")
    if linear.min(axis=None) > 0:
        assert_same(np.log2(linear), plain.proportions, 1e-6, signature="LM22")

    # Natural logarithms can look just like log2. Then the doubt must be told.
    result = deconv.deconvolve(np.log1p(linear), "LM22")
    is_right = result.provenance["units"]["scale"] in ("log1p", "ln")
    assert is_right or "The base is a guess" in said(result, "warnings")


@pytest.mark.parametrize("name", ["imvigor_bladder", "liu_melanoma"])
@pytest.mark.parametrize("units", ["auto", "tpm"])
def test_tpm_from_exome_capture_is_not_taken_for_counts(data, name, units):
    tpm = table(data / "counted" / name / "mixture.tsv.gz")
    for some in (tpm.iloc[:, :5], tpm.iloc[:, -12:]):
        result = deconv.deconvolve(some, units=units)
        assert result.provenance["units"]["quantity"] in ("linear", "tpm")
        assert "--units" not in said(result, "warnings") + said(result)


def test_real_cpm_with_little_length_bias_is_still_corrected_or_doubted(data):
    counts = table(data / "cohorts/finotello_gse107572/counts_8samples.tsv.gz").iloc[:, :4]
    cpm = (1e6 * counts / counts.sum()).round(1)
    assert deconv.deconvolve(cpm).provenance["units"]["quantity"] == "counts"
    assert "rise with gene length" in said(deconv.deconvolve(cpm, units="tpm"), "warnings")


@pytest.mark.parametrize("signature", ["LM22", "TIL10"])
def test_real_counts_score_as_their_tpm_does(data, lm22, signature):
    cohort = Cohort(data / "cohorts/finotello_gse107572")
    counted = deconv.deconvolve(cohort.folder / "counts_8samples.tsv.gz", signature)
    assert counted.provenance["units"]["quantity"] == "counts"
    cohort.truth = cohort.truth.loc[counted.proportions.index]
    errors = [cohort.score(run.proportions)["RMSE"] for run in (counted, cohort.run(signature))]
    assert abs(errors[0] - errors[1]) <= 0.015
