"""What a picture can show of a record of any length, gathered block by block."""

import numpy as np

from modlse_rs._arrays import Samples

_COLUMNS = 1200
_MOST_KEPT = 2400
_CLOSE_UP = 240


class Outline:
    """A close-up, and every sample of a short record or a summary of each run of a long one."""

    def __init__(self, total: int) -> None:
        self.total, self.is_short = total, total <= _MOST_KEPT
        self._run = -(-total // _COLUMNS)
        starts = np.arange(0, total, self._run)
        self.middles = (starts + np.minimum(starts + self._run, total) - 1) / 2
        self.lows, self.highs = np.full((2, len(starts), 2), np.nan)
        """Of the unfolded samples, by run and by I or Q."""
        self._moments = np.zeros((3, len(starts), 2))
        self._frame = 256 if self._run < 128 else 1024
        self._frame_ends = np.clip(self.middles.astype(int) + self._frame // 2, self._frame, total)
        self._spectra: list[Samples] = []
        self.latest: Samples = np.zeros((2, 0))
        """Folded and unfolded; all of a short record."""
        self.close = range(0)
        """About the first doubt; with none, about the largest sample."""
        self.close_samples = self.latest
        self._count, self._peak = 0, -1.0

    def add(self, folded: Samples, unfolded: Samples, first_doubt: int) -> None:
        """The next block. Until there is a doubt, `first_doubt` lies beyond it."""
        pairs = np.array([folded, unfolded])
        pairs[~np.isfinite(pairs)] = complex(np.nan, np.nan) if np.iscomplexobj(pairs) else np.nan
        before, self._count = self._count, self._count + len(folded)
        recent = np.concatenate([self.latest, pairs], axis=1)
        first = self._count - recent.shape[1]
        self.latest = recent[:, -_MOST_KEPT:].copy()

        sizes = np.nan_to_num(abs(pairs[1]))
        if first_doubt < self._count:
            self._look_at(first_doubt + _CLOSE_UP // 6)
        elif sizes.max() > self._peak:
            self._peak = sizes.max()
            self._look_at(before + int(sizes.argmax()))
        if self.close.start >= first:
            self.close_samples = recent[
                :, self.close.start - first : self.close.stop - first
            ].copy()
        if not self.is_short:
            self._add_to_runs(pairs[1], before)
            ends = self._frame_ends[(before < self._frame_ends) & (self._frame_ends <= self._count)]
            self._add_spectra(recent[1, ends[:, None] - first + np.arange(-self._frame, 0)])

    def spread(self) -> tuple[Samples, Samples]:
        """The mean and the standard deviation of each run."""
        counts, sums, squares = self._moments
        with np.errstate(invalid="ignore"):
            means = sums / counts
            return means, np.sqrt(np.maximum(squares / counts - means**2, 0))

    def spectra(self) -> Samples:
        """A row for the middle of each run, from the lowest frequency. A tone peaks at its size."""
        return np.concatenate(self._spectra)

    def _look_at(self, middle: int) -> None:
        start = max(min(middle - _CLOSE_UP // 2, self.total - _CLOSE_UP), 0)
        self.close = range(start, min(start + _CLOSE_UP, self.total))

    def _add_to_runs(self, samples: Samples, first: int) -> None:
        parts = samples.view(np.float64).reshape(len(samples), -1)
        runs = np.arange(first // self._run, (self._count - 1) // self._run + 1)
        starts = np.maximum(runs * self._run - first, 0)
        self.lows[runs] = np.fmin(self.lows[runs], np.fmin.reduceat(parts, starts))
        self.highs[runs] = np.fmax(self.highs[runs], np.fmax.reduceat(parts, starts))
        known = np.nan_to_num(parts)
        self._moments[:, runs] += np.add.reduceat([np.isfinite(parts), known, known**2], starts, 1)

    def _add_spectra(self, frames: Samples) -> None:
        window, is_known = np.kaiser(self._frame, 12), np.isfinite(frames)
        # A plain mean would hold some of each tone, and leave that as a line at 0 Hz.
        means = np.nansum(frames * window, axis=1) / np.maximum(is_known @ window, window[0])
        frames = np.where(is_known, frames - means[:, None], 0) * window / window.sum()
        if np.iscomplexobj(frames):
            self._spectra.append(abs(np.fft.fftshift(np.fft.fft(frames), axes=1)))
        else:
            self._spectra.append(2 * abs(np.fft.rfft(frames)))
