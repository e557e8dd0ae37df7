"""A result as JSON."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._circuit import Circuit
from .._notes import Note
from .._results import Metrics, Spectrum
from ..files._source import Source
from ._unfolding import Unfolded


def fields(spectrum: Spectrum, first: int = 0) -> dict[str, Any]:
    """What `estimate --json` prints for a result that begins at the `first` sample of its file."""
    columns = {
        "frequency": spectrum.frequencies,
        "amplitude": abs(spectrum.amplitudes),
        "phase": np.angle(spectrum.amplitudes),
        "frequency_std": spectrum.frequency_std,
        "amplitude_std": spectrum.amplitude_std,
        "phase_std": spectrum.phase_std,
        "decay": spectrum.decays,
        "decay_std": spectrum.decay_std,
        "chirp": spectrum.chirps,
        "chirp_std": spectrum.chirp_std,
    }
    lines = zip(*columns.values(), strict=True)
    always = ("rate", "threshold", "offset", "noise_std", "reliable", "risk")
    if_any = ("glitches", "jumps", "report")
    return {
        "lines": [dict(zip(columns, line, strict=True)) for line in lines],
        **{name: getattr(spectrum, name) for name in always},
        **_notes(spectrum.notes),
        "first_sample": first,
        "stretches": spectrum.stretches,
        **{name: getattr(spectrum, name) for name in if_any if len(getattr(spectrum, name))},
        **({"circuit": spectrum.circuit} if spectrum.circuit else {}),
    }


def unfolding_fields(record: Unfolded, notes: Sequence[Note], source: Source) -> dict[str, Any]:
    """What `unfold --json` prints for one record."""
    return {
        "count": len(source.span),
        "rate": source.rate or 1.0,
        **{name: getattr(record, name) for name in ("threshold", "reliable", "risk")},
        **_notes(notes),
        "first_sample": source.span.start,
        **{name: getattr(record, name) for name in ("stretches", "glitches", "jumps", "circuit")},
    }


def _notes(notes: Sequence[Note]) -> dict[str, Any]:
    return {
        "notes": notes,
        "note_codes": [note.code for note in notes],
        "note_samples": [note.sample for note in notes],
    }


def dumps(value: Any) -> str:
    """Strict JSON: null for what is not finite, and [real, imaginary] for a complex number."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, Metrics | Circuit):
        value = vars(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, complex):
        value = value.real, value.imag
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
