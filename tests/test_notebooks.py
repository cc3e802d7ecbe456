import os
import shutil

import nbclient
import nbformat
import pytest
from samples import ROOT


def notebooks(folder):
    paths = sorted(path.relative_to(ROOT) for path in ROOT.glob(f"{folder}/[!.]*.ipynb"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


@notebooks("notebooks")
def test_tutorial(path, tmp_path, monkeypatch):
    if folder := os.environ.get("DECONV_EXECUTED"):  # The site's build has just run it.
        notebook = nbformat.read(ROOT / folder / path, 4)
    else:
        notebook = executed(path, tmp_path, monkeypatch)
    outputs = checked_outputs(notebook)
    assert any("image/png" in output.get("data", {}) for output in outputs)


@notebooks("notebooks/paper")
def test_experiment(path, tmp_path, monkeypatch, request):
    if "gse11103" in path.stem:
        monkeypatch.setenv("DECONV_TEST_DATA", str(request.getfixturevalue("data")))
    monkeypatch.setenv("DECONV_SMALL_NOTEBOOKS", "1")
    checked_outputs(executed(path, tmp_path, monkeypatch))


def executed(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    for folder in ("notebooks", "examples", "signatures"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    notebook = nbformat.read(ROOT / path, 4)
    return nbclient.NotebookClient(
        notebook, resources={"metadata": {"path": tmp_path / path.parent}}
    ).execute()


def checked_outputs(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    tables = [
        output.data["text/html"] for output in outputs if "text/html" in output.get("data", {})
    ]
    assert tables and "NaN" not in "".join(tables)
    assert not any("ConvergenceWarning" in output.get("text", "") for output in outputs)
    return outputs
