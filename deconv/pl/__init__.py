"""Plots. Each draws on the Axes that it is given, or on a new figure's, and returns it."""

from deconv.pl.composition import bars, boxes, heatmap
from deconv.pl.evidence import fit, signature, truth
from deconv.pl.outcomes import survival

__all__ = ["bars", "boxes", "fit", "heatmap", "signature", "survival", "truth"]
