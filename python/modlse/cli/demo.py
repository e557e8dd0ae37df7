"""Find a weak tone beside a strong one, with a clipping ADC and with a modulo ADC.

The signal is simulated. Each row is what the same line fit finds in that row's samples.
"""

import argparse
import math
from dataclasses import dataclass

import numpy as np

from modlse_rs._arrays import Samples

from .. import estimate
from .._display import aligned, counted
from .._results import Spectrum
from . import _options

_RATE = 48_000.0
_COUNT = 2048
_BITS = 8
_RANGE = 1.0
_NOISE = 0.001
_TONES = {1013.0: 100.0, 1570.0: 0.01}
"""Amplitudes in volts, by frequency in Hz; the strong one first."""
_SIZE_TOLERANCE = 0.15


@dataclass(frozen=True)
class _Attempt:
    name: str
    spectrum: Spectrum

    def nearest(self, frequency: float) -> int | None:
        """The strongest line within half an FFT bin of `frequency`."""
        close = np.flatnonzero(abs(self.spectrum.frequencies - frequency) < _RATE / _COUNT / 2)
        return int(close[0]) if len(close) else None

    def cells(self) -> list[str]:
        cells, false_lines = [self.name], len(self.spectrum.frequencies)
        for frequency, size in _TONES.items():
            line = self.nearest(frequency)
            if line is None:
                cells.append("missed")
                continue
            false_lines -= 1
            found = abs(self.spectrum.amplitudes[line])
            wrong = " (wrong)" if abs(found - size) > _SIZE_TOLERANCE * size else ""
            cells.append(f"{self.spectrum.frequencies[line]:.1f} Hz, {found:.3g} V{wrong}")
        return [*cells, counted(false_lines, "line") if false_lines else "none"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="PNG", help="save a picture (.png, .svg or .pdf)")


def run(args: argparse.Namespace) -> int:
    if args.plot is not None:
        _options.check_picture(args.plot, [])
    strong, weak = _TONES.values()
    print(
        f"A weak tone lies {20 * np.log10(strong / weak):.0f} dB below a strong one. "
        f"Each ADC has {_BITS} bits over ±{_RANGE:g} V,\n"
        f"and takes {_COUNT} samples at {_RATE / 1000:g} kS/s.\n",
        flush=True,
    )
    attempts = _attempts()
    truth = ["the truth", *(f"{f:.1f} Hz, {size:g} V" for f, size in _TONES.items()), ""]
    table = [["", "strong tone", "weak tone", "false"], truth, *(a.cells() for a in attempts)]
    print("\n".join(aligned(table, left=4)))
    print("\nNext: modlse estimate YOUR_FILE --plot tones.png")
    if args.plot:
        from ..plots._comparison import plot_comparison

        plot_comparison({a.name: a.spectrum for a in attempts}, _TONES, args.plot, "V")
    return int(not attempts[-1].spectrum.reliable)


def _attempts() -> list[_Attempt]:
    from ..simulate import clipping_adc, modulo_adc, tones

    signal = tones(list(_TONES), list(_TONES.values()), _COUNT, rate=_RATE, real=True)
    clipped = clipping_adc(signal, _RANGE, noise_before=_NOISE, bits=_BITS, rng=0)
    attenuated = clipping_adc(signal, abs(signal).max(), noise_before=_NOISE, bits=_BITS, rng=0)
    folded = modulo_adc(signal, _RANGE, noise_before=_NOISE, bits=_BITS, rng=0)
    return [
        _Attempt("clipping ADC", _fit(clipped)),
        _Attempt("clipping ADC, attenuated", _fit(attenuated)),
        _Attempt("modulo ADC, numpy.unwrap", _fit(np.unwrap(folded, period=2 * _RANGE))),
        _Attempt("modulo ADC, modlse", estimate(folded, _RANGE, rate=_RATE)),
    ]


def _fit(samples: Samples) -> Spectrum:
    return estimate(samples, math.inf, rate=_RATE)
