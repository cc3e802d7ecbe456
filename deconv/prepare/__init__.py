"""From a table as it was read to linear values on the signature's genes."""

from deconv.prepare.mixture import Mixture, prepare_mixture

__all__ = ["Mixture", "prepare_mixture"]
