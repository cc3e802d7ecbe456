"""R's vectors, matrices and data frames, as pandas's. Only what is asked for is converted."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from deconv.io.source import repaired

_LATIN1 = 4  # Among a string's flags.
_SECONDS = {"Date": 86_400, "POSIXct": 1}


class RValue:
    """A node of rdata's tree. Its own converter fails on the models and code that objects hold."""

    def __init__(self, node: Any = None) -> None:
        self.node = node and (node.referenced_object or node)
        self.type = self.node.info.type.name if node else "NILVALUE"

    def __bool__(self) -> bool:
        return self.type not in ("NILVALUE", "SYM")  # An empty slot holds a symbol.

    def __getitem__(self, path: str) -> "RValue":
        """Return a slot or an attribute, or one of theirs, as in ``a@b``. It may be NULL."""
        name, _, rest = path.partition("@")
        found = self._attributes.get(name, RValue())
        return found[rest] if rest else found

    @cached_property
    def _attributes(self) -> dict[str, "RValue"]:
        return dict(RValue(self.node and self.node.attributes).items())

    def items(self) -> Iterator[tuple[str, "RValue"]]:
        """Yield the parts of a list or an environment. The nameless are numbered."""
        if self.type == "VEC":
            names = self["names"].names() or [""] * len(self.node.value)
            for i, (name, node) in enumerate(zip(names, self.node.value), 1):
                yield name or str(i), RValue(node)
        elif self.type == "ENV":
            chains = RValue(self.node.value.hash_table).items()
            for chain in [RValue(self.node.value.frame), *dict(chains).values()]:
                yield from chain.items()
        link = self
        while link.type == "LIST":
            first, rest = map(RValue, link.node.value)
            yield _text(RValue(link.node.tag).node.value) or "", first
            link = rest

    def names(self) -> list[str]:
        """Return a vector as text, or nothing for NULL."""
        cells = self.vector()
        return [] if cells is None else ["" if pd.isna(cell) else str(cell) for cell in cells]

    @property
    def is_frame(self) -> bool:
        """Whether it is a data frame, R's or Bioconductor's."""
        return bool(self["nrows"]) or "data.frame" in self["class"].names()

    def vector(self) -> Any:
        """Return the cells of a vector or a matrix, or None for anything else."""
        if self.type == "S4" and self["lengths"]:  # Bioconductor's run-length encoding.
            return self["values"].vector().repeat(self["lengths"].vector())
        if self.type == "STR":
            return np.array(list(map(_text, self.node.value)), object)
        if self.type not in ("LGL", "INT", "REAL"):
            return None
        cells, classes = np.ma.getdata(self.node.value), self["class"].names()
        missing = np.ma.getmaskarray(self.node.value) | pd.isna(cells)
        if "integer64" in classes:
            cells = cells.view(np.int64)
            missing = cells == np.iinfo(np.int64).min
        if self.type == "LGL":
            return pd.arrays.BooleanArray(cells, missing)
        if "factor" in classes:
            levels = self["levels"].names()
            labels = np.array([None, *levels], object)[np.where(missing, 0, cells)]
            return pd.Categorical(labels, list(dict.fromkeys(levels)))
        if missing.any():  # R's NA is a NaN that makes NumPy warn.
            cells = np.where(missing, np.nan, cells)
        if seconds := next((_SECONDS[name] for name in classes if name in _SECONDS), None):
            times = pd.to_datetime(cells * float(seconds), unit="s", errors="coerce")
            return np.where(missing, None, times.astype(str))
        return cells

    def frame(self) -> pd.DataFrame | None:
        """Return a data frame, a matrix or a vector, or None. Nameless rows are numbered."""
        if self.is_frame:
            return self._data_frame()
        shape, sides = self["dim"].vector(), [side for _, side in self["dimnames"].items()]
        if {"dgCMatrix", "dgTMatrix", "dgeMatrix"} & set(self["class"].names()):
            sides = [side for _, side in self["Dimnames"].items()]
            frame = pd.DataFrame(self._dense())
        elif (cells := self.vector()) is None or (shape is not None and len(shape) > 2):
            return None
        elif shape is None or len(shape) == 1:
            return pd.DataFrame({"": cells}, (sides or [self["names"]])[0].names() or None)
        else:
            frame = pd.DataFrame(np.asarray(cells).reshape(shape, order="F"), copy=False)
        rows, columns = [side.names() for side in sides] or [[], []]
        columns = columns or made_up_names(frame.shape[1])
        frame.index, frame.columns = pd.Index(rows) if rows else frame.index, pd.Index(columns)
        return frame

    def _dense(self) -> Any:
        """Fill in one of the Matrix package's matrices."""
        from scipy.sparse import csc_array

        x, i, j, p, shape = (self[slot].vector() for slot in (*"xijp", "Dim"))
        if i is None:
            return x.reshape(shape, order="F")
        return csc_array((x, (i, j)) if p is None else (x, i, p), tuple(shape)).toarray()

    def _data_frame(self) -> pd.DataFrame:
        """Spread a column that is itself a table, as ``write.csv`` does, and leave lists out."""
        holder = self["listData"] or self
        names, columns = [], []
        for name, (_, value) in zip(holder["names"].names(), holder.items()):
            if "Surv" in value["class"].names() and "right" not in "".join(value["type"].names()):
                continue  # Late entry or other censoring would pass for a plain time and status.
            cells = None if value["dim"] else value.vector()
            if cells is not None:
                names.append(name)
                columns.append(cells)
            elif (part := value.frame()) is not None:
                names += [f"{name}.{own}" for own in part] if part.shape[1] != 1 else [name]
                columns += [column.array for _, column in part.items()]
        rows = self["rownames"] or self["row.names"]
        # Numbers that R made up are stored as NA and their count.
        is_named = rows.type == "STR" or (rows and not pd.isna(rows.vector()).any())
        frame = pd.DataFrame(dict(enumerate(columns)), rows.vector() if is_named else None)
        frame.columns = pd.Index(names)
        return frame if is_named else frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _text(node: Any) -> str | None:
    if node.value is None:
        return None
    encoding = "latin1" if node.info.gp & _LATIN1 else "utf-8"
    return repaired(node.value.decode(encoding, "surrogateescape"))


def made_up_names(count: int) -> list[str]:
    """Call nameless columns as R would."""
    return [f"V{j + 1}" for j in range(count)]
