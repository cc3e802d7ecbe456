import numpy as np
import pandas as pd
import pytest
from samples import EXAMPLE, GENES, MOUSE, TIL10, annotated, read, said

import deconv
from deconv import InputError

PAIRS = MOUSE[MOUSE["human"].isin(read(EXAMPLE).index)].drop_duplicates("symbol")
HUMAN = read(EXAMPLE).iloc[:, :2].loc[lambda table: table.index.isin(GENES.index)]
HOST = read(EXAMPLE).iloc[:, 4:].loc[PAIRS["human"]].set_axis(PAIRS["symbol"])
HOST = HOST.set_axis(HUMAN.columns, axis=1)
IDS = GENES["ensembl"].to_dict(), dict(zip(MOUSE["symbol"], MOUSE["ensembl"]))
BOTH = pd.concat([HUMAN, HOST])


def run(data, **options):
    return deconv.deconvolve(data, **{"units": "counts"} | options)


@pytest.mark.parametrize(
    "xenograft",
    [
        BOTH,
        BOTH.sample(frac=1, random_state=0),
        annotated(BOTH),
        pd.concat([HUMAN.rename(IDS[0]), HOST.rename(IDS[1])]),
        pd.concat([HUMAN.add_prefix("GRCh38_", axis=0), HOST.add_prefix("mm10___", axis=0)]),
    ],
    ids=["symbols", "shuffled", "AnnData", "Ensembl ids", "prefixes"],
)
def test_a_xenograft_gives_the_graft_or_the_host(xenograft):
    for alone, options in ((HUMAN, {"tumour": True}), (HOST, {"orthologues": True})):
        result = run(xenograft, **options)
        np.testing.assert_allclose(result.proportions, run(alone, **options).proportions, atol=0.01)
        assert "two species" in said(result, "warnings")


def test_a_few_rows_of_the_host_are_left_out_too():
    few = 1000 * HOST.loc[["Cd8a", "Cd8b1", "Cd3e", "Cd19", "Gzmk", "Ms4a1"]]
    found = run(pd.concat([HUMAN, few]), signature="TME").proportions
    np.testing.assert_allclose(found, run(HUMAN, signature="TME").proportions, atol=1e-3)


def test_a_mouse_signature_takes_the_host():
    own = TIL10.rename(dict(zip(PAIRS["human"], PAIRS["symbol"]))).loc[
        lambda t: t.index.isin(HOST.index)
    ]
    np.testing.assert_allclose(
        *(run(t, signature=own).proportions for t in (BOTH, HOST)), atol=1e-3
    )


def test_mouse_symbols_in_capitals():
    capitals = HOST.rename(str.upper)
    assert "mouse symbols in capitals" in said(run(capitals), "warnings")
    assert not run(capitals, bootstrap=10).provenance["calibrated_intervals"]
    found, expected = (run(table, orthologues=True).proportions for table in (capitals, HOST))
    pd.testing.assert_frame_equal(found, expected)
    with pytest.raises(InputError, match="nothing tells them apart"):
        run(pd.concat([HUMAN, capitals]))


def test_one_species_is_not_doubted():
    for result in (run(HUMAN), run(HUMAN.rename(str.title)), run(HOST, orthologues=True)):
        assert "species" not in said(result, "warnings") and "capitals" not in said(result)
