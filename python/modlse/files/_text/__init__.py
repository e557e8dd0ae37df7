"""One reader for every table in text.

The first lines show the dialect (`cells`), where the table lies (`table`), what its titles and
settings say (`header`, `settings`) and which columns are times (`columns`). Then the wanted columns
are loaded (`rows`) and their times checked (`timing`).
"""

from .reader import open_text

__all__ = ["open_text"]
