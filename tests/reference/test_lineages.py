import numpy as np
import pandas as pd
import pytest

from deconv import Signature
from deconv.reference.lineages import pools_of

B, PLASMA, NK, DC = "B.cells", "Plasma.cells", "NK.cells", "Dendritic.cells"
CD4, CD8, TREGS, MONO, MACRO = "T.cells.CD4", "T.cells.CD8", "Tregs", "Monocytes", "Macrophages"


@pytest.mark.parametrize(
    "expected",
    [
        {"B Naive": [B], "Plasmablasts": [PLASMA], "pDCs": [DC], "Plasmacytoid DC": [DC]},
        {"CD4 T cells": [CD4, TREGS], "CD8+ T": [CD8], "CD14 Mono": [MONO, MACRO]},
        {"T_cells_CD4+_T-regs_FOXP3": [TREGS], "Tfh": [CD4], "T gd Vd2": [NK], "MAIT": [CD8]},
        {"T-cells": [CD4, CD8, TREGS], "Myeloid": [MONO, MACRO, DC], "B-cells": [B]},
        {"CD8 T": [CD8], "other T": [CD4, TREGS], "NKT cells": [CD4, TREGS]},
        {"CD4": [CD4, TREGS], "CD8": [CD8], "Cycling T-cells": [CD4, TREGS]},
        {"monocyte-derived macrophages": [MACRO], "Monocytes NC+I": [MONO], "CD8a+ cDC1": [DC]},
        {"Microglia": [MONO, MACRO], "Lymphocytes": [B, CD4, CD8, TREGS, NK]},
        {"Eosinophils": ["Neutrophils"], "Basophils LD": ["Mast.cells"]},
    ],
)
def test_names_tell_the_lineages(expected):
    signature = Signature(pd.DataFrame(np.ones((3, len(expected))), list("abc"), list(expected)))
    pools = pools_of(signature, signature.profiles.index)
    assert {name: pools.lineages_of(k) for k, name in enumerate(expected)} == expected
    assert not pools.guessed
