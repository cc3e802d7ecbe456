import os
import pty
import subprocess
import sys

import pandas as pd
from samples import TIL10, mixture, shares

from deconv.cli.shared.terminal import best_first, glance


def test_a_terminal_gets_percent_and_a_pipe_every_digit(cli):
    mixture().to_csv("bulk.tsv", sep="\t")
    arguments = ["run", "--mixture=bulk.tsv", "--method=nnls"]
    ours, theirs = pty.openpty()
    subprocess.run([sys.executable, "-m", "deconv", *arguments], stdout=theirs, check=True)
    shown, piped = os.read(ours, 10_000).decode(), cli(*arguments)
    assert f"{piped.table.loc['s1', 'Tregs']:.1%}" in shown and "--output" in shown
    assert "\t" not in shown and "%" not in piped.out


def test_a_large_cohort_fits_the_window(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    table = shares(600).rename(index="\x1b[31m a long name of sample {}".format)
    text = glance(pd.concat([table[:1] * float("nan"), table]))
    assert (
        max(map(len, text.splitlines())) < 80 and len(text.splitlines()) == len(TIL10.columns) + 3
    )
    assert "median of 601" in text and "NA" in text and "\x1b" not in text


def test_findings_stand_best_first():
    numbers = {
        "effect": 0.5,
        "lower": 0.1,
        "upper": 0.9,
        "p_value": [0.3, None, 1e-5],
        "q_value": 0.4,
    }
    lines = best_first(pd.DataFrame(numbers, ["weak", "untested\x1b", "strong"])).splitlines()
    assert [line.split()[0] for line in lines[1:4]] == ["strong", "weak", "untested"]
    assert len({*map(len, lines[:4])}) == 1
