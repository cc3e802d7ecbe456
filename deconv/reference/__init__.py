"""Signatures: the type, the catalogue and its cache, and building one from cells."""

from deconv.reference.catalogue import load_signature
from deconv.reference.signature import Signature

__all__ = ["Signature", "load_signature"]
