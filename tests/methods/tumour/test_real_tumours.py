"""--tumour against DNA, flow cytometry and cells of a known kind."""

import lineages
import pandas as pd
import pytest
import tumours
from cohorts import table
from samples import said
from tumours import COHORTS, cohort_run, dna, dna_scores

import deconv
from deconv.engine import doubts

pytestmark = pytest.mark.usefixtures("data")


@pytest.mark.parametrize("signature", ["TME", "TIL10"])
def test_it_follows_dna(signature):
    runs = {name: cohort_run(name, signature) for name in COHORTS}
    own = [dna_scores(tumours.summed(run.proportions), dna(name)) for name, run in runs.items()]
    scores = pd.DataFrame(own).mean()
    assert scores["purity r"] > 0.67 and scores["purity RMSE"] < 0.125
    assert scores["leukocytes r"] > 0.78 and scores["leukocytes RMSE"] < 0.075
    assert not any("Poor fit" in said(run, "warnings") for run in runs.values())


@pytest.mark.parametrize("signature", ["TME", "TIL10"])
def test_it_follows_counted_cells(signature):
    scores = lineages.headline(signature)
    assert scores["mean rho"] > 0.53 and scores["fold error"] < 1.7
    assert scores["CD8 against staining: rho"] > 0.55 and scores["MSI by CD8: AUC"] > 0.82
    assert scores["Tregs for each other CD4 cell"] < 0.5
    assert scores["counts against TPM: worst column"] < 0.015
    assert scores["melanomas: RMSE, cancer"] < 0.15


def test_the_lineages_that_follow_counts_poorly_are_marked():
    rho = lineages.counted_scores("TME")["rho"]
    marked = lineages.kinds(pd.DataFrame([dict.fromkeys(doubts.WEAK, 1)])).iloc[0]
    assert set(rho.index[rho < 0.4]) == set(marked.index[marked > 0])


def test_a_panel_tells_what_it_does_not_disown(data):
    scores = lineages.panel_scores("liu_melanoma")
    assert scores[["B.cells", "T", "T.cells.CD8", "myeloid"]].min() > 0.8
    result = deconv.deconvolve(data / "formats/immune_panel.tsv.gz", "TME")
    assert "Mast.cells" in said(result, "warnings") and result.proportions.notna().all(axis=None)
    assert set(scores.index[scores < 0.8]) <= set(result.provenance["doubtful_types"])


def test_cell_lines_have_no_leukocytes_to_share_out(data):
    result = deconv.deconvolve(data / "compartments/roadmap_pure/mixture.tsv.gz", "TME")
    assert "Almost no leukocytes in 7 of 11" in said(result, "warnings")


@pytest.mark.parametrize("name", [*tumours.BLOOD, "linsley_gse60424"])
def test_blood_is_no_tumour(data, name):
    found = tumours.compartments(data / f"cohorts/{name}/mixture.tsv.gz")
    assert found["leukocytes"].mean() > 0.95


def test_blood_is_found_in_a_tumour():
    scores = lineages.diluted_scores("TIL10", tumour=True)
    assert scores["RMSE"].max() < 0.08 and scores["r"].min() > 0.65


def test_cancer_cells_are_found_on_arrays():
    scores = dna_scores(*tumours.known("hgsoc_array"))
    assert scores["purity r"] > 0.7 and scores["purity RMSE"] < 0.11


def test_stroma_is_kept_apart():
    scores = tumours.pseudobulk_scores()
    assert scores.loc["r"].min() > 0.9 and scores.loc["pure"].min() > 0.75
    assert 0.05 < tumours.known("scdc_mix")[0]["Fibroblasts"].item() < 0.15
    found, truth = tumours.known("roadmap_pure")
    assert found["Other"][truth["cancer"] == 1].min() > 0.97


def test_counts_and_tpm_of_the_same_blood_agree(data):
    folder = data / "cohorts/finotello_gse107572"
    counts = tumours.compartments(folder / "counts_8samples.tsv.gz")
    tpm = tumours.compartments(table(folder / "mixture.tsv.gz")[counts.index])
    assert (counts - tpm).abs().max(axis=None) < 0.03
