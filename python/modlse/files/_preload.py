"""Imports what the standard library would import in the midst of a read, where a fork may come."""

import codecs
import gzip  # noqa: F401 (for tarfile)
import heapq  # noqa: F401 (for Counter)

_UNICODE = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = ("cp437", "cp932", "cp949", "cp1251", "cp1252", "gb18030")

for _name in _UNICODE + _CODE_PAGES:
    codecs.lookup(_name)
