"""The results of `estimate_channels` as text."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ._display import (
    aligned,
    counted,
    coverage,
    frequency_unit,
    printable,
    titled,
    with_error,
    with_prefix,
)
from ._results import Spectrum

_Values = NDArray[np.float64]

_LINES_ABREAST = 3
_MOST_NAMED = 8


def channels_text(spectra: Sequence[Spectrum], channels: Sequence[str], unit: str | None) -> str:
    """The shared lines, each row's amplitudes, each row's verdict, and the notes."""
    names, count = row_names(spectra, channels), len(spectra[0].frequencies)
    tables = [aligned(_lines(spectra, unit))] if count else []
    for first in range(0, count, _LINES_ABREAST):
        lines = range(first, min(first + _LINES_ABREAST, count))
        tables.append(aligned(_amplitudes(spectra, names, lines), left=1))
    tables.append(aligned(_verdicts(spectra, names, unit), left=2))
    tables += filter(None, [_coverages(spectra, names)])
    parts = [channels_headline(spectra), *(line for table in tables for line in ["", *table])]
    notes = note_lines([spectrum.notes for spectrum in spectra], names, "row")
    return "\n".join(map(printable, parts + [""] * bool(notes) + notes))


def channels_headline(spectra: Sequence[Spectrum]) -> str:
    """Such as "3 lines in 8 rows of 32 I/Q samples: all reliable"."""
    first, doubtful = spectra[0], sum(not spectrum.reliable for spectrum in spectra)
    kind = "I/Q" if np.iscomplexobj(first.samples) else "real"
    rate = "" if first.rate == 1 else f" at {with_prefix(first.rate, 'S/s')}"
    verdict = f"{counted(doubtful, 'row')} NOT RELIABLE" if doubtful else "all reliable"
    rows = f"{counted(len(spectra), 'row')} of {len(first.samples):,} {kind} samples{rate}"
    return f"{counted(len(first.frequencies), 'line')} in {rows}: {verdict}"


def row_names(spectra: Sequence[Spectrum], channels: Sequence[str]) -> list[str]:
    return list(channels) or [str(row + 1) for row in range(len(spectra))]


def rms_sizes(spectra: Sequence[Spectrum]) -> _Values:
    """Of each line, over the reliable rows; or over all that have lines, if none is."""
    fitted = [spectrum for spectrum in spectra if not math.isnan(spectrum.noise_std)]
    sizes = np.array([abs(own.amplitudes) for own in [s for s in fitted if s.reliable] or fitted])
    return np.asarray(np.hypot.reduce(sizes, axis=0) / math.sqrt(len(sizes)))


def _lines(spectra: Sequence[Spectrum], unit: str | None) -> list[list[str]]:
    first = next((spectrum for spectrum in spectra if spectrum.reliable), spectra[0])
    scale, hertz = frequency_unit(first.rate, float(np.max(abs(first.frequencies))))
    sizes = rms_sizes(spectra)
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = 20 * np.log10(sizes / sizes.max())
    columns = zip(
        first.frequencies / scale, first.frequency_std / scale, sizes, levels, strict=True
    )
    return [["line", titled("frequency", hertz), titled("rms amplitude", unit), "level (dB)"]] + [
        [str(line), with_error(frequency, std), f"{size:.5g}", f"{level:.1f}"]
        for line, (frequency, std, size, level) in enumerate(columns, 1)
    ]


def _amplitudes(spectra: Sequence[Spectrum], names: list[str], lines: range) -> list[list[str]]:
    """With a decay and a chirp for a line that has one in any row."""
    quantities: dict[str, tuple[list[_Values], list[_Values]]] = {
        "amplitude": ([np.abs(s.amplitudes) for s in spectra], [s.amplitude_std for s in spectra]),
        "phase": ([np.angle(s.amplitudes) for s in spectra], [s.phase_std for s in spectra]),
        "decay": ([s.decays for s in spectra], [s.decay_std for s in spectra]),
        "chirp": ([s.chirps for s in spectra], [s.chirp_std for s in spectra]),
    }
    columns = [["row", *names]]
    for line in lines:
        for title, (values, stds) in quantities.items():
            pairs = [(value[line], std[line]) for value, std in zip(values, stds, strict=True)]
            if title in ("amplitude", "phase") or any(value for value, _ in pairs):
                cells = (
                    "" if math.isnan(value) else with_error(value, std) for value, std in pairs
                )
                columns.append([f"{title} {line + 1}", *cells])
    return [list(row) for row in zip(*columns, strict=True)]


def _verdicts(spectra: Sequence[Spectrum], names: list[str], unit: str | None) -> list[list[str]]:
    titles = ["row", "verdict", *(titled(own, unit) for own in ("threshold", "offset", "noise"))]
    return [titles] + [
        [
            name,
            "reliable" if own.reliable else "NOT RELIABLE",
            "none" if own.threshold is None else f"{own.threshold:.6g}",
            *(
                ("", "")
                if math.isnan(own.noise_std)
                else (f"{own.offset:.3g}", f"{own.noise_std:.3g}")
            ),
        ]
        for name, own in zip(names, spectra, strict=True)
    ]


def _coverages(spectra: Sequence[Spectrum], names: list[str]) -> list[str]:
    return [
        f"row {name}: {coverage(own.stretches, len(own.samples))}"
        for name, own in zip(names, spectra, strict=True)
        if len(own.stretches) and not own.reliable
    ]


def note_lines(each: Sequence[Sequence[str]], names: Sequence[str], noun: str) -> list[str]:
    """Each note once, with the names of those that have it, unless all do."""
    holders: dict[str, list[str]] = {}
    for name, own in zip(names, each, strict=True):
        for note in own:
            holders.setdefault(note, []).append(name)
    notes = []
    for note, rows in holders.items():
        more = f" and {len(rows) - _MOST_NAMED:,} more" * (len(rows) > _MOST_NAMED)
        where = f"{noun}{'s' * (len(rows) > 1)} {', '.join(rows[:_MOST_NAMED])}{more}: "
        notes.append(f"note: {where * (len(rows) < len(names))}{note}")
    return notes
