import hashlib
import json
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from samples import ROOT, TIL10, mixture

import deconv
from deconv import InputError
from deconv.reference import downloads
from deconv.reference.catalogue import catalogue, table_path


@pytest.fixture
def original(data):
    return (data / "signatures/LM22.tsv").read_bytes()


def test_lm22_is_downloaded_once_with_its_terms(mirror, original, cli):
    (mirror / "LM22").write_bytes(original)
    assert "downloaded on first use" in cli("signatures", "list").out
    first = cli("signatures", "show", "lm22", "--quiet")
    (mirror / "LM22").unlink()
    second = cli("signatures", "show", "LM22", "--quiet")
    assert "non-commercial" in first.err and second.err == "" and len(second.table) == 22
    assert table_path("LM22").read_bytes() == original


def test_first_uses_at_once_download_once(mirror, original, capfd):
    (mirror / "LM22").write_bytes(original)
    command = [sys.executable, "-m", "deconv", "signatures", "show", "LM22"]
    assert [run.wait() for run in [subprocess.Popen(command) for _ in range(3)]] == [0] * 3
    assert capfd.readouterr().err.count("GET /LM22") == 1


def test_a_damaged_cache_is_filled_again(mirror, original):
    (mirror / "LM22").write_bytes(original)
    deconv.load_signature("LM22")
    table_path("LM22").write_bytes(original[: original.index(b"\nCD8A")])
    assert deconv.load_signature("LM22").profiles.shape == (547, 22)


def test_a_wrong_download_is_not_kept(mirror):
    (mirror / "LM22").write_text("<html>Please log in</html>")
    with pytest.raises(InputError, match=r"wrong SHA-256.*deconv signatures add LM22 FILE"):
        deconv.load_signature("LM22")
    assert not table_path("LM22").exists()


def test_offline_means_no_request(mirror, monkeypatch, capfd):
    monkeypatch.setenv("DECONV_OFFLINE", "1")
    with pytest.raises(InputError, match="DECONV_OFFLINE is set"):
        deconv.load_signature("LM22")
    assert "GET" not in capfd.readouterr().err


def test_the_package_index_is_the_second_way(mirror, monkeypatch, original):
    wheel, entry = mirror / "carrier-1.0-py3-none-any.whl", catalogue()["LM22"]["wheel"]
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.writestr(entry["member"], original)
        archive.writestr("carrier-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any\n")
        metadata = "Metadata-Version: 2.1\nName: carrier\nVersion: 1.0\n"
        archive.writestr("carrier-1.0.dist-info/METADATA", metadata)
    monkeypatch.setenv("PIP_FIND_LINKS", str(mirror))
    monkeypatch.setitem(entry, "requirement", "carrier==1.0")
    with pytest.raises(InputError, match=r"carrier==1\.0 has the wrong SHA-256"):
        deconv.load_signature("LM22")
    monkeypatch.setitem(entry, "wheel_sha256", hashlib.sha256(wheel.read_bytes()).hexdigest())
    assert deconv.load_signature("LM22").rna_content["Neutrophils"] == 27.74


def test_a_missing_pip_is_named(mirror, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pip", None)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"no pip.*uv pip install pip.*signatures add LM22 FILE"):
        deconv.load_signature("LM22")


def test_the_row_of_lm22_that_measures_another_gene_is_left_out(data, lm22):
    sample = (lm22 @ pd.Series(1.0, lm22.columns)).to_frame("s")
    raised = sample.copy()
    raised.loc["GUSBP11"] *= 9
    for signature in ("LM22", data / "signatures/LM22.tsv"):
        one, other = (deconv.deconvolve(m, signature, method="nnls") for m in (sample, raised))
        pd.testing.assert_frame_equal(one.proportions, other.proportions)
    assert deconv.deconvolve(sample, "LM22", gene_matching="exact").genes["used"].all()


def test_adding_a_signature(cli, mirror):
    TIL10.iloc[:, :4].to_csv("mine.csv")
    assert cli("signatures", "add", "mine", "mine.csv").status == 0
    assert deconv.deconvolve(mixture(), "Mine").proportions.shape == (4, 4)
    assert "--replace" in cli("signatures", "add", "mine", "mine.csv").err
    assert "another table" in cli("signatures", "add", "LM22", "mine.csv").err
    assert "only letters" in cli("signatures", "add", "../up", "mine.csv").err
    assert downloads.cache_folder("signatures").parts[-2:] == ("v1", "signatures")


def test_a_stored_signature_is_a_plain_table_with_versioned_metadata(tmp_path):
    signature = deconv.load_signature("TIL10")
    signature.write(path := tmp_path / "s.tsv")
    pd.testing.assert_frame_equal(pd.read_csv(path, sep="\t", index_col=0), TIL10)
    back = deconv.load_signature(path)
    assert (back.rna_content, back.gene_lists) == (signature.rna_content, signature.gene_lists)
    (tmp_path / "s.tsv.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="Upgrade deconv"):
        deconv.load_signature(path)


def test_lm22_is_not_in_the_project():
    assert [path.name for path in (ROOT / "signatures").glob("LM22*")] == ["LM22.tsv.json"]
