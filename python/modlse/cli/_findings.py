"""What `modlse estimate` prints for its results."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from .._channel_display import channels_text, note_lines, row_names
from .._display import circuit_text, metrics_text, printable, spectrum_text
from .._results import Metrics, Spectrum
from ..files import Capture
from . import _json


@dataclass(frozen=True)
class Finding:
    """A result, and where in the input it belongs."""

    spectrum: Spectrum
    place: dict[str, Any]
    first: int
    """The sample of the file at which it begins."""

    def heading(self, number: int) -> str:
        parts = [printable(self.place["file"])]
        if "row" in self.place:
            parts.append(f"row {number}")
        if "start" in self.place:
            last = self.first + self.place["count"] - 1
            parts.append(f"segment {number}, samples {self.first} to {last}")
        return f"== {', '.join(parts)} =="

    def text(self, unit: str | None, without: set[str]) -> str:
        """With its places counted in the file, and `without` these notes."""
        own, first = self.spectrum, self.first
        notes = tuple(note for note in own.notes if note not in without)
        shown = replace(own, glitches=own.glitches + first, jumps=own.jumps + first, notes=notes)
        return spectrum_text(shown, unit, every_line=True)

    def entry(self, with_place: bool, with_metrics: bool) -> dict[str, Any]:
        """For the JSON."""
        entry = (self.place if with_place else {}) | _json.fields(self.spectrum, self.first)
        return entry | ({"metrics": _metrics(self.spectrum)} if with_metrics else {})


def texts(
    findings: list[Finding], unit: str | None, with_headings: bool, with_metrics: bool
) -> Iterator[str]:
    """One for each result of a file, and then one for the notes that several of them share."""
    holders = Counter(note for finding in findings for note in finding.spectrum.notes)
    shared: set[str] = {note for note, count in holders.items() if count > 1}
    for number, finding in enumerate(findings, 1):
        text = finding.text(unit, without=shared)
        text = f"{finding.heading(number)}\n{text}" if with_headings else text
        yield f"{text}\n\n{_figures(finding.spectrum, unit)}" if with_metrics else text
    if shared:
        each = [[note for note in own.spectrum.notes if note in shared] for own in findings]
        names, place = [str(number + 1) for number in range(len(each))], findings[0].place
        lines = note_lines(each, names, "row" if "row" in place else "segment")
        yield "\n".join(map(printable, [f"== {place['file']} ==", *lines]))


def joint_texts(
    findings: list[Finding], capture: Capture, with_heading: bool, with_metrics: bool
) -> Iterator[str]:
    """One for all the rows of a file, and then each one's metrics."""
    spectra = [finding.spectrum for finding in findings]
    heading = f"== {printable(findings[0].place['file'])} ==\n" * with_heading
    yield heading + channels_text(spectra, capture.channels, capture.unit)
    if with_metrics:
        for name, spectrum in zip(row_names(spectra, capture.channels), spectra, strict=True):
            yield f"== row {printable(name)} ==\n{_figures(spectrum, capture.unit)}"


def _figures(spectrum: Spectrum, unit: str | None) -> str:
    metrics = _metrics(spectrum)
    text = metrics_text(metrics, unit) if metrics else "no metrics, as there is no line to measure"
    circuit = spectrum.circuit
    return f"{text}\n{circuit_text(circuit, unit, spectrum.rate)}" if circuit else text


def _metrics(spectrum: Spectrum) -> Metrics | None:
    try:
        return spectrum.metrics()
    except ValueError:
        return None
