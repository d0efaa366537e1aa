"""A memory that strangers on the broker can't make grow."""

from collections import OrderedDict
from typing import Generic, TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
_SIZE = 10_000


class Recent(Generic[_Key, _Value]):
    """The values of the keys that were set last."""

    def __init__(self) -> None:
        self._values: OrderedDict[_Key, _Value] = OrderedDict()

    def __contains__(self, key: _Key) -> bool:
        return key in self._values

    def swap(self, key: _Key, value: _Value) -> _Value | None:
        """Sets the key's value, and gives the one that it had."""
        before = self._values.pop(key, None)
        self._values[key] = value
        if len(self._values) > _SIZE:
            self._values.popitem(last=False)
        return before
