"""--tumour against DNA, flow cytometry and cells of a known kind."""

import pandas as pd
import pytest
import tumours
from cohorts import table
from tumours import COHORTS, cohort_run, dna, dna_scores

pytestmark = pytest.mark.usefixtures("data")


def test_it_follows_dna_more_closely_than_any_peer():
    scores = pd.DataFrame([dna_scores(tumours.left_out()[k], dna(k)) for k in COHORTS]).mean()
    assert scores["purity r"] > 0.67 and scores["purity RMSE"] < 0.125
    assert scores["leukocytes r"] > 0.78 and scores["leukocytes RMSE"] < 0.072
    peers = tumours.peer_scores()
    lead = (peers.xs("deconv", level=1) - peers.xs("peer", level=1)) * [1, -1, 1, -1]
    assert "Kassandra" in lead.index and lead.min(axis=None) > 0
    assert tumours.msi_auc("TIL10") > 0.77
    warnings = [text for name in COHORTS for text in cohort_run(name).provenance["warnings"]]
    assert not any("Poor fit" in text for text in warnings)


@pytest.mark.parametrize("name", [*tumours.BLOOD, "linsley_gse60424"])
def test_blood_is_no_tumour(data, name):
    found = tumours.compartments(data / f"cohorts/{name}/mixture.tsv.gz")
    assert found["leukocytes"].mean() > 0.95


def test_the_split_survives_the_tumour():
    scores = tumours.diluted_scores("TIL10", tumour=True)
    assert scores.loc[0.05, "RMSE"] < 0.075 and scores.loc[0.05, "r"] > 0.55
    assert scores.loc[1.0, "RMSE"] < 0.06 and scores.loc[1.0, "r"] > 0.78


def test_it_does_not_harm_lm22(lm22):
    own, plain = (tumours.diluted_scores("LM22", tumour=on).loc[0.05] for on in (True, False))
    assert own["RMSE"] <= plain["RMSE"] and own["r"] >= plain["r"]


def test_cancer_cells_are_found_in_melanomas_and_on_arrays():
    assert tumours.melanoma_errors("TIL10")["cancer"] < 0.15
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
