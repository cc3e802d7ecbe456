"""Tables for a person at a terminal, where ten-digit TSV wraps into a jumble."""

import shutil

import pandas as pd

from deconv.messages import counted

_MOST_SAMPLES, _LONGEST_NAME = 8, 30


def glance(proportions: pd.DataFrame, in_percent: bool = True) -> str:
    """Return cell types by as many samples as fit the window, with a median if some do not."""
    style = "{:.1%}" if in_percent else "{:.3f}"
    names, total = _column("", list(proportions), "<"), len(proportions)
    samples = [
        _numbers(name, row, style) for name, row in proportions.head(_MOST_SAMPLES).iterrows()
    ]
    median = _numbers(f"median of {total:,}", proportions.median(), style)
    for count in reversed(range(len(samples) + 1)):
        columns = [names, *[median] * (count < total), *samples[:count]]
        lines = ["  ".join(cells) for cells in zip(*columns)]
        if len(lines[0]) < shutil.get_terminal_size().columns:
            break
    shown = f"{count} of {counted(total, 'sample')} shown. " * (count < total)
    return "\n".join([*lines, "", f"{shown}To save every digit, add --output proportions.tsv"])


def best_first(findings: pd.DataFrame) -> str:
    """Return each cell type's effect, interval, p and q, in the order of p."""
    shown = findings.sort_values("p_value", kind="stable")
    effect = "hazard_ratio" if "hazard_ratio" in shown else "effect"
    columns = [_column("", list(shown.index), "<")]
    for name in (effect, "lower", "upper", "p_value", "q_value"):
        style = "{:.2g}" if name.endswith("value") else "{:#.3g}"
        columns.append(_numbers(name, shown[name], style))
    columns += [_column("highest", list(shown["highest"]), "<")] if "highest" in shown else []
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns)]
    measure = [f"The effect is {_plain(shown['measure'].iloc[0])}."] if "measure" in shown else []
    return "\n".join([*lines, "", *measure, "To save every column, add --output findings.tsv"])


def _column(title: object, cells: list[str], align: str = ">") -> list[str]:
    texts = list(map(_short, [title, *cells]))
    return [f"{text:{align}{max(map(len, texts))}}" for text in texts]


def _numbers(title: object, values: pd.Series, style: str) -> list[str]:
    return _column(title, ["NA" if pd.isna(value) else style.format(value) for value in values])


def _plain(name: object) -> str:
    """Keep a user's name as text: no control character reaches the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in str(name))


def _short(name: object) -> str:
    text, half = _plain(name), _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[: half - 2]}...{text[1 - half :]}"
