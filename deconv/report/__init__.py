"""One self-contained HTML page about a result."""

import base64
import io
from collections.abc import Callable

import jinja2
from matplotlib.figure import Figure

from deconv import pl
from deconv.report.methods_text import describe
from deconv.results.run import POOR_FIT, Run, fits_poorly

_MOST_ROWS = 1000


def render(result: Run) -> str:
    """Return the page. It has no scripts, and loads nothing."""
    loader = jinja2.PackageLoader(__name__, ".")
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters["number"] = lambda value, style: "NA" if value != value else format(value, style)
    diagnostics, proportions, genes = result.diagnostics, result.proportions, result.genes
    doubtful = fits_poorly(diagnostics) | (diagnostics["status"] != "ok")
    worst_first = diagnostics.assign(doubtful=doubtful).sort_values("log_r", na_position="first")
    paragraph, references = describe(result)
    width = min(5.5 + 0.3 * len(proportions), 11)
    return pages.get_template("page.html").render(
        result=result,
        record=result.provenance,
        n_fitted=int((diagnostics["status"] == "ok").sum()),
        bars=_picture(pl.bars, result, width, 5.4),
        worst_fit=_picture(pl.fit, result, 6.4, 5),
        summary=proportions.quantile([0.5, 0.25, 0.75, 1]).T,
        proportions=proportions.head(_MOST_ROWS),
        fits=worst_first.head(_MOST_ROWS),
        ways=genes["how"].value_counts(),
        inexact=genes[genes["how"] != "exact"].head(_MOST_ROWS),
        poor_fit=POOR_FIT,
        most_rows=_MOST_ROWS,
        paragraph=paragraph,
        references=references,
    )


def _picture(draw: Callable[..., object], result: Run, width: float, height: float) -> object:
    figure, png = Figure((width, height), layout="constrained"), io.BytesIO()
    draw(result, ax=figure.add_subplot())
    figure.savefig(png, format="png", dpi=160, metadata={"Software": None})
    return {"png": base64.b64encode(png.getvalue()).decode(), "width": round(width * 92)}
