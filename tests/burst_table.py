"""Prints the table of sinc bursts in docs/performance.md: `python tests/burst_table.py`."""

import numpy as np
from scipy.linalg import solve_toeplitz

import modlse
import modlse_rs
from changing import sinc_burst

RECORDS, PEAK, TAPS = 50, 10, 24


def by_hod(scene):
    """Told which order is right, if any is."""
    return any(
        scene.is_unfolded_by(modlse_rs.hod_unfold(scene.samples, 1.0, k)) for k in range(1, 7)
    )


def by_prediction(samples, oversampling, snr_db):
    """Rounds each sample against the Wiener predictor of a flat band, from a quiet start."""
    correlation = np.sinc(np.arange(TAPS + 1) / oversampling)
    correlation[0] += 10 ** (-snr_db / 10)
    taps, unfolded = solve_toeplitz(correlation[:-1], correlation[1:])[::-1], samples.copy()
    for m in range(TAPS, len(samples)):
        unfolded[m] += 2 * np.round((taps @ unfolded[m - TAPS : m] - samples[m]) / 2)
    return unfolded


def cell(oversampling, snr_db):
    """The SNR is the burst's peak over the noise. Its mean power is some 8 dB under that."""
    rng, noise = np.random.default_rng(0), PEAK * 10 ** (-snr_db / 20)
    counts = np.zeros(4, int)
    for scene in (sinc_burst(rng, oversampling, PEAK, noise) for _ in range(RECORDS)):
        counts += [
            scene.is_unfolded_by(modlse.unfold(scene.samples, 1.0, effort=0.1).samples),
            scene.is_unfolded_by(by_prediction(scene.samples, oversampling, snr_db - 8)),
            by_hod(scene),
            scene.is_unfolded_by(np.unwrap(scene.samples, period=2)),
        ]
    return " / ".join(str(100 * count // RECORDS) for count in counts)


if __name__ == "__main__":
    for oversampling in (1.5, 2, 3, 5, 10, 20):
        cells = (cell(oversampling, snr_db) for snr_db in (35, 45, 55, 70))
        print("|", oversampling, "|", " | ".join(cells), "|", flush=True)
