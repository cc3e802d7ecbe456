"""The manual's commands run, and its links lead somewhere."""

import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from samples import EXAMPLE, ROOT, TIL10, annotated, cells, mixture, read, shares

import deconv

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_COMMANDS = [page for page in PAGES if re.search("```(python|bash\ndeconv)", page.read_text())]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", WITH_COMMANDS, ids=lambda page: page.name)
def test_commands_run(page, cli, lm22):
    bulk = lm22 @ lm22.corr().iloc[:, :4].clip(lower=0).set_axis(mixture().columns, axis=1)
    bulk = mixture().combine_first(bulk)
    bulk.to_csv("bulk.tsv", sep="\t")
    shares().to_csv("flow.tsv", sep="\t")
    shares(12).to_csv("cohort.tsv", sep="\t")
    visits = {"patient": [*"abcdef"] * 2, "visit": ["before"] * 6 + ["after"] * 6}
    more = {"response": ["no", "yes"] * 6, "age": [*range(50, 56)] * 2, "batch": [*"xxy"] * 4}
    outcomes = {"months": [5, 9, 2, 30, 14, 7] * 2, "status": ["Dead", "Dead", "Alive"] * 4}
    shares(12)[[]].assign(**visits, **more, **outcomes).to_csv("samples.csv")
    if "tumours.tsv" in page.read_text():
        real, random = read(EXAMPLE), np.random.default_rng(0)
        blends = (real @ random.dirichlet([0.3] * 6, 60).T).round().add_prefix("tumour ")
        blends.to_csv("tumours.tsv", sep="\t")
        sheet = pd.DataFrame(more | outcomes)[["response", *outcomes]]
        pd.concat([sheet] * 5).set_axis(blends.columns).to_csv("patients.csv")
    if "dds.rds" in page.read_text():
        shutil.copy(ROOT / "tests/io/r_files/dds.rds", "dds.rds")
    single = cells()
    single.var_names = bulk.index[: single.n_vars]
    single.write_h5ad("cells.h5ad")
    pure = TIL10[list(TIL10) * 2].set_axis(range(101, 121), axis=1) * ([1] * 10 + [1.1] * 10)
    pure.to_csv("pure.tsv", sep="\t")
    pure.columns.to_frame().assign(type=list(TIL10) * 2).to_csv("sheet.tsv", sep="\t", index=False)

    for line in "".join(blocks(page, "bash")).splitlines():
        if line.startswith("deconv "):
            ran = cli(*shlex.split(line)[1:])
            assert ran.status == 0, ran.err
    for code in blocks(page, "python"):
        exec(code, {"deconv": deconv, "adata": annotated(bulk)})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readme_leads_to_every_page():
    linked = re.findall(r"\]\(([^)#]*)", PAGES[0].read_text())
    assert set(PAGES[1:]) <= {ROOT / path for path in linked}


def test_the_table_of_layers_is_the_package():
    table = (ROOT / "docs/contributing.md").read_text().split("| its job |")[1].split("\n\n")[0]
    names = re.findall(r"`(\w+)(?:/|\.py)`", "".join(re.findall(r"^\|[^|]*", table, re.MULTILINE)))
    found = [*ROOT.glob("deconv/*.py"), *(p.parent for p in ROOT.glob("deconv/*/__init__.py"))]
    assert sorted(names) == sorted(path.stem for path in found if path.stem != "__init__")
