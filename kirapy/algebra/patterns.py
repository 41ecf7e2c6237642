"""Regular expressions that are compiled at first use. A run needs few of them, and each costs up to a millisecond."""

from __future__ import annotations

import re
from re import compile as _compile
from typing import cast


def lazy_pattern(pattern: str, flags: int = 0) -> re.Pattern[str]:
    """Return an object with the methods of the compiled pattern. The functions of `re` do not take it.

    >>> lazy_pattern("[0-9]+").findall("1, 23")
    ['1', '23']
    """
    return cast("re.Pattern[str]", _LazyPattern(pattern, flags))


class _LazyPattern:
    def __init__(self, pattern: str, flags: int) -> None:
        self.pattern, self._flags = pattern, flags

    def __getattr__(self, name: str) -> object:
        setattr(self, name, value := getattr(_compile(self.pattern, self._flags), name))
        return value
