"""Files as real tools wrote them."""

import numpy as np
import pandas as pd
import pytest
from cohorts import TUMOURS, table
from samples import said

import deconv
from deconv import InputError

pytestmark = pytest.mark.usefixtures("lm22")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("GSE14520-GPL571_series_matrix.txt.gz", "probe ids.*--gene-map"),
        ("Leukemia_hgu95av2.gct", "probe ids.*--gene-map"),
        ("salmon_quant.sf", "transcript ids.*--gene-map"),
        ("kallisto_abundance.tsv", "transcript ids.*--gene-map"),
        ("cbioportal_data_expression_median.txt", "too few genes"),
        ("featurecounts_counts.txt", "too few genes"),
        ("gdc_star_counts_testset.tsv.gz", "too few genes"),
        ("xena_denseDataOnlyDownload.tsv", "too few genes"),
    ],
)
def test_refusals_name_the_cause(data, name, cause):
    with pytest.raises(InputError, match=cause):
        deconv.deconvolve(data / "formats" / name, "LM22")


@pytest.mark.parametrize(
    ("name", "gene_map", "units"),
    [
        ("GSE14520-GPL571_series_matrix.txt.gz", "hgu133plus2_probes_jetset.tsv.gz", "log2 linear"),
        ("gdc_legacy.htseq.counts.gz", None, "linear counts"),
    ],
)
def test_files_that_give_proportions(data, name, gene_map, units):
    folder = data / "formats"
    result = deconv.deconvolve(folder / name, "LM22", gene_map=gene_map and folder / gene_map)
    assert " ".join(result.provenance["units"].values()) == units
    np.testing.assert_allclose(result.proportions.sum(axis=1), 1)


def test_three_quantifiers_of_one_sample_agree(data):
    folder = data / "formats"
    names = ["salmon_quant.sf", "kallisto_abundance.tsv", "ERR188021.genes.results"]
    runs = [deconv.deconvolve(folder / n, "LM22", gene_map=folder / "tx2gene.csv") for n in names]
    assert np.ptp([run.proportions for run in runs], axis=0).max() < 0.03


def test_the_592_tumours(data):
    result = deconv.deconvolve(data / TUMOURS, "LM22", units="linear")
    raw = table(data / TUMOURS).drop(columns="Entrez_Gene_Id")
    assert list(result.proportions.index) == list(raw) and len(raw.columns) == 592
    assert (result.diagnostics["status"] == "ok").all() and "Entrez_Gene_Id" in said(result)
    assert result.diagnostics["genes_used"].nunique() > 1  # Some have missing values.
    pd.testing.assert_series_equal(result.expression["CD8A"], raw.loc["CD8A"], check_names=False)


@pytest.mark.parametrize(
    ("signature", "cohort", "types"),
    [
        ("LM6.tsv", "hoek_pbmc", 6),
        ("ABIS_RNAseq.tsv", "hoek_pbmc", 17),
        ("CIBERSORTx_HNSCC.tsv", "racle_melanoma", 10),
        ("ImmuCC_mouse.tsv", "petitprez_mouse", 25),
    ],
)
def test_signatures_as_users_hold_them(data, signature, cohort, types):
    result = deconv.deconvolve(
        data / "cohorts" / cohort / "mixture.tsv.gz", data / "signatures" / signature
    )
    assert result.proportions.shape[1] == types and result.genes["used"].mean() > 0.6
    assert result.diagnostics["log_r"].median() > 0.4


def test_real_mouse_blood(data):
    folder = data / "cohorts/petitprez_mouse"
    with pytest.raises(InputError, match=r"mouse gene names.*--orthologues"):
        deconv.deconvolve(folder / "mixture.tsv.gz", "LM22")
    result = deconv.deconvolve(folder / "mixture.tsv.gz", "LM22", orthologues=True)
    assert result.genes["used"].mean() > 0.7
