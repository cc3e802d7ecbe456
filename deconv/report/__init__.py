"""One self-contained HTML page about a result."""

import base64
import hashlib
import os
import re
from functools import partial
from importlib.resources import files
from pathlib import PureWindowsPath

import jinja2
import pandas as pd

from deconv import pl
from deconv.analysis.study import Study
from deconv.engine.options import DECLARED
from deconv.io.kinds import CellsLike, SheetLike, is_path
from deconv.report import answer
from deconv.report.methods_text import describe
from deconv.report.pictures import bars_width, overview, picture, quality
from deconv.results.run import COMPARTMENTS, POOR_FIT, Run

_MOST_ROWS = 2000
_FOLDERS = re.compile(r"(?<![^\s(])(?:[A-Za-z]:|~)?[/\\](?:[^\s/\\]+[/\\])+")


def render(
    result: Run, metadata: SheetLike | CellsLike | None = None, study: Study | None = None
) -> str:
    """Return the page. It loads nothing, and may run no script but its own."""
    loader = jinja2.PackageLoader(__name__, ".")
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters["number"] = lambda value, style: "NA" if value != value else format(value, style)
    pages.filters["without_folders"] = partial(_without_folders, result, metadata)
    script = files(__name__).joinpath("table.js").read_text()
    flags, genes, main = answer.flags_of(result), result.genes, answer.lineages_of(result)
    has_subtypes = main.shape[1] < result.proportions.shape[1]
    if result.is_whole_tumour:
        immune = main.drop(columns=list(COMPARTMENTS))
        main = pd.concat([answer.compartments_of(result), immune], axis=1)
    paragraph, references = describe(result)
    groups, survival, study = None, None, study or Study()
    if metadata is not None and study.is_of_groups:
        from deconv.report.groups import groups_section  # SciPy's tests are slow to import.

        groups = groups_section(result, metadata, study)
    if metadata is not None and study.is_of_survival:
        from deconv.report.survival import survival_section

        survival = survival_section(result, metadata, study)
    return pages.get_template("page.html").render(
        result=result,
        record=result.provenance,
        sentences=answer.sentences(result),
        overview=overview(result),
        quality=quality(result),
        groups=groups,
        survival=survival,
        flags=flags,
        doubts=answer.doubts_of(result),
        samples=(flags == "").sort_values(kind="stable").index[:_MOST_ROWS],
        main=main,
        subtypes=has_subtypes
        and picture(partial(pl.bars, result, sort=True), bars_width(len(main)), 5.4),
        worst_fit=picture(partial(pl.fit, result), 6.4, 5),
        ways=genes["how"].value_counts(),
        inexact=genes[genes["how"] != "exact"].head(_MOST_ROWS),
        poor_fit=POOR_FIT,
        paragraph=paragraph,
        references=references,
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _without_folders(result: Run, metadata: object, text: str) -> str:
    """Name files without their folders, which tell a reader only of the user's machine."""
    record = result.provenance
    paths = [source["name"] for source in record["mixture"]]
    paths += [record["options"].get(name) for name, own in DECLARED.items() if own.kind == "file"]
    paths.append(os.fspath(metadata) if is_path(metadata) else None)
    for path in sorted((path for path in paths if isinstance(path, str)), key=len, reverse=True):
        text = text.replace(path, PureWindowsPath(path).name)  # It knows both kinds of slash.
    return _FOLDERS.sub("", text)
