"""A list whose items are made only when they are asked for."""

import abc
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

Item = TypeVar("Item")

_NEED_ITEMS = (
    *("append", "clear", "copy", "count", "extend", "index", "insert", "pop", "remove", "reverse"),
    *("sort", "__add__", "__contains__", "__delitem__", "__iadd__", "__imul__", "__mul__"),
    *("__rmul__", "__reversed__", "__setitem__", "__lt__", "__le__", "__gt__", "__ge__"),
)


class LazyList(list[Item]):
    """Its length, a loop over it and an index make no more items than they use.

    Any other method of a list fills it first, and it is an ordinary list from then on.
    """

    def __init__(self, length: int) -> None:
        super().__init__()
        self._length, self._filled = length, False

    @abc.abstractmethod
    def _items(self, start: int, end: int) -> Iterator[Item]:
        """Make the items from ``start`` up to ``end``."""

    def _fill(self) -> None:
        if not self._filled:
            list.__setitem__(self, slice(None), list(self._items(0, self._length)))
            self._filled = True

    def __len__(self) -> int:
        return super().__len__() if self._filled else self._length

    def __iter__(self) -> Iterator[Item]:
        return super().__iter__() if self._filled else self._items(0, self._length)

    def __getitem__(self, index: Any) -> Any:
        if self._filled:
            return super().__getitem__(index)
        chosen = range(self._length)[index]
        if isinstance(chosen, int):
            return next(self._items(chosen, chosen + 1))
        if chosen.step == 1:
            return list(self._items(chosen.start, chosen.stop))
        self._fill()
        return super().__getitem__(index)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, list):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __radd__(self, other: list[Item]) -> list[Item]:
        return [*other, *self] if isinstance(other, list) else NotImplemented


def _filling(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def filled_first(*arguments: Any, **keywords: Any) -> Any:
        for one in arguments:
            if isinstance(one, LazyList):
                one._fill()
        return method(*arguments, **keywords)

    return filled_first


for _name in _NEED_ITEMS:
    setattr(LazyList, _name, _filling(getattr(list, _name)))
