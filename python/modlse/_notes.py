"""What a result has to say for itself."""

from collections.abc import Iterable
from typing import Any


class Note(str):
    """A sentence about a result, with its kind and its place for a program to read."""

    code: str
    """A name for its kind, such as "lost_lock". Unlike the sentence, it never changes."""
    sample: int | None
    """The first sample that it is about, if it names one."""

    def __new__(cls, text: str, code: str = "remark", sample: int | None = None) -> "Note":
        note = super().__new__(cls, text)
        note.code, note.sample = code, sample
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (str(self), self.code, self.sample)


def as_notes(notes: Iterable[Any]) -> tuple[Note, ...]:
    """From notes, sentences, or sentences with a code and a sample. None is kept twice."""
    each = (
        note if isinstance(note, Note) else Note(note) if isinstance(note, str) else Note(*note)
        for note in notes
    )
    return tuple(dict.fromkeys(each))


def moved(note: Note, offset: int) -> Note:
    """The `note` for a record that begins so many samples into a longer one."""
    if note.sample is None:
        return note
    sample = note.sample + offset
    return Note(note.replace(f"sample {note.sample}", f"sample {sample}", 1), note.code, sample)
