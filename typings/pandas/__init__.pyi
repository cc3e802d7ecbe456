# Without these two classes, any union with a DataFrame would accept anything. pandas' full stubs
# are left out: they refuse much correct code.
from typing import Any

class _Values(Any):
    def __getattr__(self, name: str) -> Any: ...
    __eq__: Any
    __ne__: Any
    __lt__: Any
    __le__: Any
    __gt__: Any
    __ge__: Any
    __add__: Any
    __sub__: Any
    __mul__: Any
    __truediv__: Any
    __pow__: Any

class DataFrame(_Values): ...
class Series(_Values): ...

def __getattr__(name: str) -> Any: ...
