"""The baseline that several groups share, and their check of an unfolding."""

import numpy as np

from modlse_rs._arrays import Samples

from .._scenes import THRESHOLD


def unwrap_parts(samples: Samples) -> list[Samples]:
    """`numpy.unwrap` on real samples, or on I and on Q."""
    parts = (samples.real, samples.imag) if np.iscomplexobj(samples) else (samples,)
    return [np.unwrap(part, period=2 * THRESHOLD) for part in parts]


def share_right(unfolded: Samples, signal: Samples) -> float:
    """The share of the counts that are right, up to one constant."""
    errors = np.round((unfolded - signal) / (2 * THRESHOLD))
    return float(np.unique(errors, return_counts=True)[1].max() / len(errors))
