"""A result as JSON."""

import json
import math
from typing import Any

import numpy as np

from .._results import Metrics, Spectrum


def fields(spectrum: Spectrum) -> dict[str, Any]:
    """What `--json` prints for one result."""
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
    always = ("rate", "threshold", "offset", "noise_std", "reliable", "risk", "notes")
    if_any = ("glitches", "jumps", "report")
    return {
        "lines": [dict(zip(columns, line, strict=True)) for line in lines],
        **{name: getattr(spectrum, name) for name in always},
        **{name: getattr(spectrum, name) for name in if_any if len(getattr(spectrum, name))},
    }


def dumps(value: Any) -> str:
    """Strict JSON: null for what is not finite, and [real, imaginary] for a complex number."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, Metrics):
        value = vars(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, complex):
        value = value.real, value.imag
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
