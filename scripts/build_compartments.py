"""Rebuild the reference of --tumour: python scripts/build_compartments.py FOLDER.

The folder holds the tables that signatures/compartments.LICENSE lists. No measured purity or
leukocyte fraction enters. docs/method.md gives the reasons for the rules.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from build_landmarks import expression, read

from deconv.methods.tumour.compartments import COLUMNS, FIBROBLASTS, LEUKOCYTES, rough_fit

TARGET = Path(__file__).parents[1] / "signatures/compartments.tsv.gz"

# fmt: off
SORTED_CELLS = {
    "B": ["Bnaive", "memoryB", "FOB", "MZB", "exhaustedB"],
    "Plasma": ["plasma", "plasmablast"],
    "CD4 naive": ["CD4Tnaive"],
    "CD4": ["CD4Tcm", "CD4Tem", "Tfh", "Th1", "Th17", "Th2", "Th1/Th17"],
    "CD4 activated": ["Tr1", "CD4Trm", "CD4Tem"],
    "CD8 exhausted": ["exhausted_T"],
    "Treg": ["Treg"],
    "CD8": ["CD8Tcm", "CD8Tem", "CD8Temra", "CD8Trm", "CD8Tnaive"],
    "NK": ["cytotoxicNK", "regulatoryNK"],
    "Monocytes": ["CMonocyte", "IMonocyte", "NMonocyte"],
    "Macrophages": ["M0", "M1", "M2"],
    "Dendritic": ["cDC1", "cDC2", "pDC", "monoDC"],
    "Neutrophils": ["neutrophils"],
    "Mast": ["mast_cell"],
}
RESIDENT = ["Macrophages", "Kupffer cells", "Hofbauer cells"]
NOT_PARENCHYMA = [
    *RESIDENT, "B-cells", "T-cells", "NK-cells", "Plasma cells", "dendritic cells", "granulocytes",
    "monocytes", "Langerhans cells", "Microglial cells", "Adipocytes", "Fibroblasts",
    "Smooth muscle cells", "Endothelial cells", "Lymphatic endothelial cells", "Peritubular cells",
    "Endometrial stromal cells", "Ovarian stromal cells", "Leydig cells", "Schwann cells",
    "Mesothelial cells", "Breast myoepithelial cells",
]
SELDOM_CANCER = [
    "Early spermatids", "Late spermatids", "Spermatocytes", "Spermatogonia", "Oocytes",
    "Sertoli cells", "Bipolar cells", "Cone photoreceptor cells", "Rod photoreceptor cells",
    "Horizontal cells", "Muller glia cells", "Cardiomyocytes", "Skeletal myocytes",
    "Erythroid cells",
]
# fmt: on
OF_LEUKOCYTES, MESENCHYMAL = ["DLBC", "LAML", "THYM"], ["SARC", "UCS", "MESO"]
RICH_IN_STROMA = ["BRCA", "PAAD", "LUAD", "STAD", "HNSC", "LUSC", "BLCA", "ESCA"]
COLLAGENS, VESSELS = ["COL1A1", "COL1A2", "COL3A1"], ["CDH5", "VWF", "PECAM1", "ESAM"]
COLLAGEN_TPM, LEAST_TPM = 20_000, 30


def sources(folder: Path) -> list[pd.DataFrame]:
    """Return single cells, sorted cells and cancers, in TPM over the same protein-coding genes."""
    genes = read(folder / "human_genes.tsv.gz").set_index("symbol")
    genes = genes[genes["locus_group"] == "protein-coding gene"]
    names = ["hpa_cell_types", "immucellai_immune", "tcga_medians"]
    tables = [expression(folder / f"{name}.tsv.gz", genes) for name in names]
    # The sorted cells are named by symbols, some of which have changed since.
    former = genes["previous_symbols"].str.split(r"[|,] ?", regex=True).explode().dropna()
    former = former[~former.isin(genes.index) & ~former.duplicated(keep=False)]
    tables[1] = tables[1].rename(dict(zip(former, former.index))).groupby(level=0).max()
    shared = genes.index[~genes.index.str.startswith("MT-")]
    for table in tables:
        shared = shared.intersection(table.index)
    return [per_million(table.loc[shared.sort_values()].fillna(0)) for table in tables]


def per_million(values: pd.DataFrame) -> pd.DataFrame:
    """Scale each profile to a total of a million."""
    return 1e6 * values / values.sum()


def following(anchors: list[str], cancers: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Return each gene's correlation with some genes' sum across cancers, and its ratio to it."""
    total = cancers.loc[anchors].sum()
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.log(cancers + 0.5).T.corrwith(np.log(total)), (cancers / total).median(axis=1)


def profiles_and_candidates(
    cells: pd.DataFrame, immune: pd.DataFrame, cancers: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each type's profile, and whether each gene may serve as its marker."""
    profiles = pd.DataFrame(
        {name: immune[own].median(axis=1) for name, own in SORTED_CELLS.items()}
    )
    for name in ("Macrophages", "Dendritic"):  # Their subtypes share few markers.
        profiles[name] = immune[SORTED_CELLS[name]].mean(axis=1)
    profiles["Resident macrophages"] = cells[RESIDENT].median(axis=1)
    leukocytes, parenchyma = profiles.max(axis=1), cells.drop(columns=NOT_PARENCHYMA)
    usual = parenchyma.drop(columns=SELDOM_CANCER).quantile(0.9, axis=1)
    profiles["Smooth muscle"], vessels = cells["Smooth muscle cells"], cells["Endothelial cells"]
    candidates = profiles.gt(np.maximum(5 * usual, parenchyma.max(axis=1)), axis=0)

    # The atlas's stroma is at rest. A tumour's has the ratios that its genes keep across cancers.
    carcinomas = cancers.drop(columns=MESENCHYMAL)
    stroma = cells[["Fibroblasts", "Smooth muscle cells"]].max(axis=1)
    r, ratio = following(VESSELS, carcinomas)
    own = (r > 0.8) & (vessels > 2 * np.maximum(leukocytes, stroma)) & (vessels > 3 * usual)
    ratio *= (vessels / ratio)[own & (vessels > 50)].median()
    profiles["Endothelial"], candidates["Endothelial"] = ratio.where(own, vessels), own

    r, ratio = following(COLLAGENS, carcinomas)
    own = (r > 0.6) & (stroma > 2 * np.maximum(leukocytes, vessels)) & (stroma > 3 * usual)
    ratio *= COLLAGEN_TPM
    logs = np.log2(cancers + 0.2)
    in_sarcomas = logs[MESENCHYMAL].mean(axis=1) > logs[RICH_IN_STROMA].mean(axis=1) + 1
    level = ratio.where(own, np.minimum(ratio, cells["Fibroblasts"]))
    is_shared = own & in_sarcomas & (level > profiles["Smooth muscle"])
    profiles["Mesenchyme"], candidates["Mesenchyme"] = level * is_shared, is_shared
    profiles["Fibroblasts"], candidates["Fibroblasts"] = level * ~is_shared, own & ~in_sarcomas
    profiles["Smooth muscle"] *= ~is_shared
    candidates["Smooth muscle"] &= ~in_sarcomas
    profiles["parenchyma"] = usual
    return profiles, candidates & (profiles[candidates.columns] > LEAST_TPM)


def unexplained(profiles: pd.DataFrame, genes: pd.Index, cancers: pd.DataFrame) -> pd.DataFrame:
    """Return how much of every gene, in each cancer, its leukocytes and stroma cannot have made."""
    X, Y = profiles.loc[genes].to_numpy(), cancers.loc[genes].to_numpy().T
    background = 0.5 * np.quantile(Y, 0.1, axis=0)
    for _ in range(4):
        is_clean = background < X.max(axis=1) / 30
        coef = rough_fit(X * is_clean[:, None], Y, background + 1)
        rest = (cancers - 1.5 * profiles.to_numpy() @ coef.T).clip(lower=0)
        background = rest.loc[genes].median(axis=1).to_numpy()
    return rest


def markers(profiles: pd.DataFrame, candidates: pd.DataFrame, noise: pd.Series) -> set[str]:
    """Return each type's best genes against cancer cells, and its best against the other types."""
    chosen: set[str] = set()
    for name in candidates:
        level = profiles[name][candidates[name]]
        rivals = profiles.drop(columns=FIBROBLASTS if name in FIBROBLASTS else name).max(axis=1)
        lead = (level / (rivals + 10)).dropna()
        chosen |= {*(level / (noise + 0.5)).nlargest(40).dropna().index}
        chosen |= {*lead[lead > 1.5].nlargest(30).index}
    return chosen


def build(folder: Path) -> pd.DataFrame:
    """Return the profiles of all genes, their levels in cancer cells and tumours, and roles."""
    cells, immune, cancers = sources(folder)
    cancers = cancers.drop(columns=OF_LEUKOCYTES)
    profiles, candidates = profiles_and_candidates(cells, immune, cancers)
    parenchyma, profiles = profiles["parenchyma"], profiles[COLUMNS[:-1]]
    # Single cells carry traces of their neighbours' RNA, which would hold a pure sample's fit down.
    peaks = profiles.max(axis=1)
    for names, trace in ((FIBROBLASTS, 0.25), (["Endothelial"], 0.1)):
        profiles[names] = profiles[names].mul(profiles[names].max(axis=1) > trace * peaks, axis=0)

    rest = unexplained(profiles, candidates.index[candidates.any(axis=1)], cancers)
    stray = rest.quantile(0.9, axis=1)
    for name, least_ratio in (dict.fromkeys(LEUKOCYTES, 30) | {"Smooth muscle": 10}).items():
        candidates[name] &= profiles[name] > least_ratio * stray
    noise = stray + 0.1 * parenchyma

    # Genes that every solid cancer expresses, and no leukocyte.
    in_blood = cells[["T-cells", "B-cells", "NK-cells", "monocytes"]].mean(axis=1)
    in_blood = np.maximum(in_blood, profiles[list(LEUKOCYTES)].quantile(0.85, axis=1))
    lead = cancers.quantile(0.1, axis=1) / (in_blood + 0.5)
    tissue = lead[parenchyma > 0.5 * profiles.drop(columns=list(LEUKOCYTES)).max(axis=1)]
    role = pd.Series("", profiles.index)
    role[tissue.nlargest(150).index] = "tissue"
    role[list(markers(profiles, candidates, noise))] = "marker"
    return profiles.assign(
        background=rest.median(axis=1) + 0.03 * parenchyma,
        noise=noise,
        typical=per_million(cancers.median(axis=1)),
        role=role,
    )


if __name__ == "__main__":
    table = build(Path(sys.argv[1]))
    levels = [*COLUMNS, "noise"]
    table.round(dict.fromkeys(levels, 1) | {"typical": 3}).to_csv(
        TARGET, sep="\t", float_format="%.3g", index_label="gene",
        compression={"method": "gzip", "mtime": 0},
    )  # fmt: skip
