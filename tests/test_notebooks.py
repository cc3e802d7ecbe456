import shutil

import nbclient
import nbformat
import pytest
from samples import ROOT

NOTEBOOKS = sorted(path.relative_to(ROOT) for path in ROOT.glob("notebooks/**/[!.]*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_and_shows_something(path, tmp_path, monkeypatch, request):
    if "gse11103" in path.stem:
        monkeypatch.setenv("DECONV_TEST_DATA", str(request.getfixturevalue("data")))
    monkeypatch.setenv("DECONV_SMALL_NOTEBOOKS", "1")
    monkeypatch.delenv("MPLBACKEND")
    for folder in ("notebooks", "examples", "signatures"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    notebook = nbformat.read(ROOT / path, 4)
    nbclient.NotebookClient(
        notebook, resources={"metadata": {"path": tmp_path / path.parent}}
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    tables = [
        output.data["text/html"] for output in outputs if "text/html" in output.get("data", {})
    ]
    assert tables and "NaN" not in "".join(tables)
    assert not any("ConvergenceWarning" in output.get("text", "") for output in outputs)
