"""rdata's parser, taught to step over the code that Bioconductor's objects carry along.

The numbers are those that R gives its types in a saved file. Nothing is run.
"""

import struct
import warnings
from typing import Any

import numpy as np
from rdata import parser
from rdata.parser._xdr import ParserXDR

_BYTE_CODE, _WEAK_REFERENCE, _RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 21, 23, 24, 248, 250, 252
_CALLS, _CALLS_WITH_ATTRIBUTES, _REPEAT, _TO_BE_REPEATED = (2, 6), (239, 240), 243, 244
_HAS_ATTRIBUTES = 1 << 9
_NULL = parser.RObject(
    parser.RObjectInfo(parser.RObjectType.NILVALUE, False, False, False, 0, 0), None, None
)


def parsed(content: bytes) -> Any:
    """Return the tree of what ``saveRDS`` or ``save`` wrote."""
    known = parser.DEFAULT_ALTREP_MAP

    def sequence(state: Any) -> Any:  # rdata cuts one that counts down, such as 6:1, short.
        count, start, step = map(int, state.value)
        return known[b"compact_intseq"](state)[0], start + step * np.arange(count)

    compact = {**known, b"compact_intseq": sequence, b"wrap_list": known[b"wrap_real"]}
    with warnings.catch_warnings(action="ignore"):
        if (start := content.find(b"X\n\0", 0, 8)) < 0:  # Saved with ascii = TRUE.
            return parser.parse_data(content, altrep_constructor_dict=compact).object
        body = memoryview(content)[start + 2 :]
        return _Parser(body, expand_altrep=True, altrep_constructor_dict=compact).parse_all().object


class _Parser(ParserXDR):
    def parse_int(self) -> int:
        """Spare NumPy the two integers that come with every name."""
        return int(struct.unpack(">i", self.file.read(4))[0])

    def parse_R_object(self, seen: Any = None, *_: Any, **__: Any) -> Any:  # type: ignore[override]
        """Read what rdata does not know as NULL. Later parts refer to earlier ones by number."""
        kind = (flags := self.parse_int()) & 255
        if kind not in (_WEAK_REFERENCE, _RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND):
            self.file.seek(-4, 1)
            return super().parse_R_object(seen)
        if kind == _RAW:
            self.file.seek(self.parse_int(), 1)
        if kind == _PACKAGE:
            self.parse_int()
            self._parse_vector_value(seen)
        if kind in (_PACKAGE, _WEAK_REFERENCE):
            seen.append(_NULL)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(seen)
        return _NULL

    def _parse_bytecode(self, seen: Any, *_: Any) -> Any:
        self.parse_int()
        self._skip_code(_BYTE_CODE, seen)

    def _skip_code(self, kind: int, seen: Any) -> None:
        if kind == _TO_BE_REPEATED:
            _, kind = self.parse_int(), self.parse_int()
        if kind == _REPEAT:
            self.parse_int()
            return
        for _ in range(1 + (kind in _CALLS_WITH_ATTRIBUTES)):
            self.parse_R_object(seen)
        parts = (
            self.parse_int()
            if kind == _BYTE_CODE
            else 2 * (kind in _CALLS + _CALLS_WITH_ATTRIBUTES)
        )
        for _ in range(parts):
            self._skip_code(self.parse_int(), seen)
