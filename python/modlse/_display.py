"""A result as text for a prompt, and as a table for a notebook."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    # A result calls this module, so the module needs it only as a type.
    from ._circuit import Circuit
    from ._results import Metrics, Spectrum, Unfolding

_MOST_LINES = 20
_MOST_INDICES = 10
_MOST_FIGURES = 11
_MOST_PLACES = 8
_CAVEATS = {
    "fringes": "a frequency may be on the wrong fringe",
    "poor_fit": "the lines leave more than noise",
    "structure": "the lines leave most of the signal",
}
"""The notes on the lines that the first line of a table must not pass over."""


def spectrum_text(spectrum: Spectrum, unit: str | None = None, every_line: bool = False) -> str:
    """The verdict, a table of lines, and the notes. `unit` is that of the samples."""
    table, left_out = _table(spectrum, unit, every_line)
    parts = [headline(spectrum)]
    if table:
        parts += ["", *aligned(table), *left_out, ""]
    parts += _details(spectrum, unit)
    parts += [f"note: {note}" for note in spectrum.notes]
    return "\n".join(map(printable, parts))


def spectrum_html(spectrum: Spectrum) -> str:
    """What `spectrum_text` says, in HTML."""
    table, left_out = _table(spectrum, None, every_line=False)
    style = "" if spectrum.reliable else ' style="color:#d62728"'
    parts = [f"<p><b{style}>{escape(headline(spectrum))}</b></p>"]
    if table:
        body = "".join(f"<tr>{_tagged('td', row)}</tr>" for row in table[1:])
        head = f"<tr>{_tagged('th', table[0])}</tr>"
        parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
    parts.append(_tagged("p", left_out + _details(spectrum, None)))
    if spectrum.notes:
        parts.append(f"<ul>{_tagged('li', spectrum.notes)}</ul>")
    return f"<div>{''.join(parts)}</div>"


def unfolding_text(found: Unfolding) -> str:
    """The verdict, the threshold, and the notes."""
    kind = "I/Q" if np.iscomplexobj(found.samples) else "real"
    count, threshold = len(found.samples), found.threshold
    parts = [
        f"{count:,} {kind} samples unfolded: {'reliable' if found.reliable else 'NOT RELIABLE'}",
        *([] if found.reliable else [coverage(found.stretches, count)]),
        f"threshold {'none' if threshold is None else f'{threshold:.6g}'}",
        *places("glitches", found.glitches),
        *places("jumps", found.jumps),
        *(f"note: {note}" for note in found.notes),
    ]
    return "\n".join(map(printable, parts))


def coverage(stretches: NDArray[np.intp], count: int) -> str:
    """Such as "sure of 98.6% of the samples, in 4 stretches". The share is never rounded up."""
    if not len(stretches):
        return "sure of none of the samples"
    share = 1000 * int(np.diff(stretches).sum()) // count / 10
    number = "1 stretch" if len(stretches) == 1 else f"{len(stretches):,} stretches"
    return f"sure of {share:g}% of the samples, in {number}"


def metrics_text(metrics: Metrics, unit: str | None = None) -> str:
    """The figures, and what they refer to."""
    ratios = (
        f"SNR {metrics.snr_db:.2f} dB, SINAD {metrics.sinad_db:.2f} dB, "
        f"SFDR {metrics.sfdr_db:.2f} dBc, THD {metrics.thd_db:.2f} dBc"
    )
    scale = printable(f"{metrics.full_scale:.5g} {unit or ''}").strip()
    bits = (
        f"ENOB {metrics.enob:.2f} bits at a full scale of {scale}, the tone's swing; "
        f"folding gained {metrics.bits_gained:.2f} of them"
    )
    if metrics.band:
        ratios += f", in the band from {metrics.band[0]:.6g} to {metrics.band[1]:.6g}"
    if metrics.imd3_db is not None:
        seen = "cannot be seen" if math.isnan(metrics.imd3_db) else f"{metrics.imd3_db:.2f} dBc"
        bits = f"two like tones: IMD3 {seen}. Those ratios count one as a spur, so there is no ENOB"
    parts = [ratios, bits]
    if metrics.left_out:
        parts.append(f"{counted(metrics.left_out, 'sample')} left out")
        if abs(metrics.sinad_with_glitches_db - metrics.sinad_db) >= 0.005:
            parts[-1] += f"; with the glitches in, SINAD is {metrics.sinad_with_glitches_db:.2f} dB"
    doubt = ["NOT RELIABLE: the fold counts behind these figures may be wrong"]
    return "\n".join(parts + doubt * (not metrics.reliable))


def circuit_text(circuit: Circuit, unit: str | None = None, rate: float | None = None) -> str:
    """Its steps, levels, settling time and what it clipped. With no `rate`, times are bare."""
    after = f" {unit}" if unit else ""
    is_iq = isinstance(circuit.step_up, complex)
    rows = []
    for name, part in (("I: ", np.real), ("Q: ", np.imag)) if is_iq else (("", np.real),):
        up, down, errors = (
            part(circuit.step_up),
            part(circuit.step_down),
            part(circuit.level_errors),
        )
        steps = f"step {up:.6g}" if up == down else f"step up {up:.6g}{after}, down {down:.6g}"
        rows.append(f"{name}{steps}{after}")
        if errors.any():
            pairs = zip(circuit.levels, 200 * errors / (up + down), strict=True)
            listed = ", ".join(f"{level}: {error:+.2f}" for level, error in pairs)
            rows.append(f"{name}level errors by fold count, in % of a step: {listed}")
    if len(circuit.response):
        time = f"{circuit.settling_time:.3g}"
        if rate is not None:
            samples = f"{circuit.settling_time * rate:.3g} samples"
            time = samples if rate == 1 else f"{time} s, or {samples}"
        caught = counted(len(circuit.in_transit), "sample")
        rows.append(f"a fold settles to 1% in {time}; {caught} caught in transit")
    if len(circuit.clipped):
        rows.append(f"{counted(len(circuit.clipped), 'sample')} clipped")
    return "\n".join(f"circuit: {printable(row)}" for row in rows)


def headline(spectrum: Spectrum) -> str:
    """Such as "3 lines in 2,048 real samples at 44.1 kS/s: reliable"."""
    kind = "I/Q" if np.iscomplexobj(spectrum.samples) else "real"
    lines = counted(len(spectrum.frequencies), "line")
    rate = "" if spectrum.rate == 1 else f" at {with_prefix(spectrum.rate, 'S/s')}"
    verdict = "reliable" if spectrum.reliable else "NOT RELIABLE"
    caveats = [_CAVEATS[note.code] for note in spectrum.notes if note.code in _CAVEATS]
    if caveats and spectrum.reliable:
        verdict += f" counts, but {' and '.join(caveats)}"
    return f"{lines} in {len(spectrum.samples):,} {kind} samples{rate}: {verdict}"


def counted(count: int, noun: str) -> str:
    """Such as "1 line" and "2 lines"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def with_prefix(value: float, unit: str) -> str:
    """Such as "44.1 kHz"."""
    scale, prefix = _prefix(value)
    return f"{value / scale:.7g} {prefix}{unit}"


def frequency_unit(rate: float, highest: float) -> tuple[float, str]:
    """The scale and the name of a unit that suits frequencies up to `highest`."""
    if rate == 1:
        return 1.0, "cycles/sample"
    scale, prefix = _prefix(highest) if highest >= 1e5 else (1.0, "")
    return scale, f"{prefix}Hz"


def titled(name: str, unit: str | None) -> str:
    """The title of a column or an axis."""
    return f"{name} ({unit})" if unit else name


def with_error(value: float, std: float) -> str:
    """`value ± std`, both to the second figure of `std`."""
    if not (std > 0 and math.isfinite(std) and math.isfinite(value)):
        return f"{value:.{_MOST_FIGURES}g}" + (" ± ?" if std else "")
    size = math.floor(math.log10(max(abs(value), std)))
    last = math.floor(math.log10(float(f"{std:.1e}"))) - 1
    if size - last >= _MOST_FIGURES:
        return f"{value:#.{_MOST_FIGURES}g} ± {std:.0e}"
    if -7 < size < 7:
        value, std, places = round(value, -last), round(std, -last), max(-last, 0)
        return f"{value:.{places}f} ± {std:{f'.{places}f' if places <= _MOST_PLACES else '.1e'}}"
    return f"{value:.{max(size - last, 0)}e} ± {std:.1e}"


def aligned(table: Sequence[Sequence[str]], left: int = 0) -> list[str]:
    """Rows of cells as lines of text. The first `left` columns are flush left."""
    columns = []
    for number, cells in enumerate(zip(*table, strict=True)):
        column = _align_errors(cells)
        width = max(map(len, column))
        columns.append([c.ljust(width) if number < left else c.rjust(width) for c in column])
    return ["   ".join(row).rstrip() for row in zip(*columns, strict=True)]


def printable(text: str) -> str:
    """Text from a file, without the control codes that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _align_errors(cells: Sequence[str]) -> list[str]:
    width = max((len(cell) - cell.index("±") for cell in cells if "±" in cell), default=0)
    return [cell.ljust(cell.index("±") + width) if "±" in cell else cell for cell in cells]


def _prefix(value: float) -> tuple[float, str]:
    for scale, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= scale * (1 - 1e-8):
            return scale, prefix
    return 1.0, ""


def _table(
    spectrum: Spectrum, unit: str | None, every_line: bool
) -> tuple[list[list[str]], list[str]]:
    """The titles and a row for each line shown; and a remark if some are not shown."""
    count = len(spectrum.frequencies)
    if not count:
        return [], []
    scale, hertz = frequency_unit(spectrum.rate, float(np.max(abs(spectrum.frequencies))))
    sizes = abs(spectrum.amplitudes)
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = 20 * np.log10(sizes / sizes.max())
    shown = count if every_line else min(count, _MOST_LINES)
    rows = [
        [
            str(line + 1),
            with_error(spectrum.frequencies[line] / scale, spectrum.frequency_std[line] / scale),
            with_error(sizes[line], spectrum.amplitude_std[line]),
            f"{levels[line]:.1f}",
            with_error(np.angle(spectrum.amplitudes[line]), spectrum.phase_std[line]),
        ]
        for line in range(shown)
    ]
    titles = ["line", titled("frequency", hertz), titled("amplitude", unit)]
    table = [[*titles, "level (dB)", "phase (rad)"], *rows]
    for column in _trends(spectrum, shown):
        table = [[*row, cell] for row, cell in zip(table, column, strict=True)]
    left_out = [f"and {counted(count - shown, 'weaker line')}"] if shown < count else []
    return table, left_out


def _trends(spectrum: Spectrum, shown: int) -> list[list[str]]:
    """A titled column each for the decays, their widths and the chirps, if a line has one."""
    time, hertz = ("sample", "cycles/sample") if spectrum.rate == 1 else ("s", "Hz")
    # An exponential decay has this full width at half of its peak's power.
    widths = np.maximum(spectrum.decays, 0) / np.pi
    columns = (
        (f"decay (1/{time})", spectrum.decays, spectrum.decay_std),
        (f"width ({hertz})", widths, spectrum.decay_std / np.pi),
        (f"chirp ({hertz}/{time})", spectrum.chirps, spectrum.chirp_std),
    )
    return [
        [title, *(with_error(values[n], stds[n]) if values[n] else "" for n in range(shown))]
        for title, values, stds in columns
        if values[:shown].any()
    ]


def _details(spectrum: Spectrum, unit: str | None) -> list[str]:
    after = f" {unit}" if unit else ""
    threshold = "none" if spectrum.threshold is None else f"{spectrum.threshold:.6g}{after}"
    details = [f"threshold {threshold}"]
    if not math.isnan(spectrum.noise_std):
        details[0] += f", offset {spectrum.offset:.4g}{after}"
        details[0] += f", noise {spectrum.noise_std:.3g}{after} rms"
    if not spectrum.reliable and len(spectrum.stretches):
        details.append(coverage(spectrum.stretches, len(spectrum.samples)))
    if spectrum.method != "auto":
        facts = [
            f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}"
            for name, value in spectrum.report.items()
        ]
        details.append(", ".join([f"method {spectrum.method}", *facts]))
    for name, indices in (("glitches", spectrum.glitches), ("jumps", spectrum.jumps)):
        details += places(name, indices)
    return details


def places(name: str, indices: NDArray[np.intp]) -> list[str]:
    """A line that lists the first of them, if there are any."""
    listed, more = ", ".join(map(str, indices[:_MOST_INDICES])), len(indices) - _MOST_INDICES
    return [f"{name} at sample {listed}{f' and {more:,} more' * (more > 0)}"] * bool(listed)


def _tagged(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
