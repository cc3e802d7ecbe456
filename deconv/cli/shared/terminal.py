"""A table of proportions for a person at a terminal, where ten-digit TSV wraps into a jumble."""

import shutil

import pandas as pd

from deconv.messages import counted

_MOST_SAMPLES, _LONGEST_NAME = 8, 30


def glance(proportions: pd.DataFrame, in_percent: bool = True) -> str:
    """Return cell types by as many samples as fit the window, with a median if some do not."""
    style = "{:.1%}" if in_percent else "{:.3f}"

    def column(title: object, cells: list[str], align: str = ">") -> list[str]:
        texts = list(map(_short, [title, *cells]))
        return [f"{text:{align}{max(map(len, texts))}}" for text in texts]

    def numbers(title: object, values: pd.Series) -> list[str]:
        return column(title, ["NA" if pd.isna(value) else style.format(value) for value in values])

    names, total = column("", list(proportions), "<"), len(proportions)
    samples = [numbers(*row) for row in proportions.head(_MOST_SAMPLES).iterrows()]
    median = numbers(f"median of {total:,}", proportions.median())
    for count in reversed(range(len(samples) + 1)):
        columns = [names, *[median] * (count < total), *samples[:count]]
        lines = ["  ".join(cells) for cells in zip(*columns)]
        if len(lines[0]) < shutil.get_terminal_size().columns:
            break
    shown = f"{count} of {counted(total, 'sample')} shown. " * (count < total)
    return "\n".join([*lines, "", f"{shown}To save every digit, add --output proportions.tsv"])


def _short(name: object) -> str:
    """Keep a user's name as text: no control character reaches the terminal."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    half = _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[: half - 2]}...{text[1 - half :]}"
