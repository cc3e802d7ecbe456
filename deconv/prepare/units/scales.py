"""The transformations that values may have gone through, and what a user says of them."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from deconv.io.table import Array

NEVER_A_LOG = 50


class Scale(NamedTuple):
    """Values are ``log(x + offset)`` to a base, or linear if there is none.

    DESeq2's ``vst`` is ``log2((sqrt(x) + sqrt(x + 4 * offset)) ** 2 / 4)``.
    """

    name: str
    base: float | None = None
    offset: float = 0.0

    def __str__(self) -> str:
        if self.name == "vst":
            return "DESeq2's vst"
        return self.name if self.offset in (0, 1) else f"{self.name}(x + {self.offset:.3g})"

    def undo(self, values: Array) -> Array:
        """Return the linear values, which may be negative."""
        if self.base is None:
            return values
        values = np.minimum(values, 2 * NEVER_A_LOG)  # A stray row must not overflow.
        if self.name == "vst":
            power = np.maximum(self.base**values, self.offset)
            return np.asarray(power * (1 - self.offset / power) ** 2)
        if self.offset == 1:
            return np.asarray(np.expm1(values * np.log(self.base)))
        return np.asarray(self.base**values - self.offset)

    def redo(self, linear: Array) -> Array:
        """Return linear values that are not negative as they would stand in the file."""
        if self.base is None:
            return linear
        power = linear + self.offset
        if self.name == "vst":
            power = (np.sqrt(linear) + np.sqrt(linear + 4 * self.offset)) ** 2 / 4
        return np.asarray(np.log(np.maximum(power, 1e-9)) / np.log(self.base))


LINEAR = Scale("linear")
PLAIN_LOGS = (Scale("log2", 2), Scale("ln", np.e), Scale("log10", 10))
LOGS_OF_ONE_MORE = (Scale("log2p1", 2, 1), Scale("log1p", np.e, 1), Scale("log10p1", 10, 1))
LOGS = {scale.name: scale for scale in (*PLAIN_LOGS, *LOGS_OF_ONE_MORE)}


def logarithms(zeros: Sequence[float]) -> list[Scale]:
    """List the scales, base by base, on which no expression is written as one of these values."""
    return [
        one_more if zero == 0 else plain._replace(offset=(plain.base or 1) ** zero)
        for plain, one_more in zip(PLAIN_LOGS, LOGS_OF_ONE_MORE)
        for zero in zeros
    ]


class Stated(NamedTuple):
    """The answers that were given to the two questions. What is None is left to detection."""

    scale: Scale | None = None
    quantity: str | None = None

    @classmethod
    def parse(cls, units: str) -> Self:
        """Read words such as ``counts,log2p1``. ``linear`` answers whatever the others do not."""
        words = [word for word in units.split(",") if word != "auto"]
        as_is = "linear" in words
        scales = (LOGS[word] for word in words if word in LOGS)
        quantities = (word for word in words if word not in LOGS and word != "linear")
        return cls(
            next(scales, LINEAR if as_is else None), next(quantities, "linear" if as_is else None)
        )
