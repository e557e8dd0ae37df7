"""Find the lines in files of folded samples.

The exit status is 0 if every result is reliable, 1 if one is not (it is still printed), and 2
for bad input. One bad file among many does not stop the rest.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import estimate, estimate_channels, estimate_segments
from .._history import History
from .._results import Spectrum
from ..files import Capture, write_samples
from ..files._write import SUFFIXES
from . import _hints, _json, _options
from ._channels import read_combined, read_rows
from ._errors import BAD_INPUT, INPUT_ERRORS, complain, describe
from ._findings import Finding, joint_texts, texts
from ._rows import estimate_rows
from ._wording import counting_from, in_own_words, remarks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="text, a scope's own file, WAV, .npy, .npz, .mat, HDF5, SigMF or raw",
    )
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON instead of a table")
    add("--plot", metavar="PNG", help="save a picture (.png, .svg or .pdf)")
    add("--unfolded", metavar="OUT", help="save the unfolded samples (.npy, .csv, .wav or .cf32)")
    add("--mend", action="store_true", help="save them less the circuit's faults and the glitches")
    add("--metrics", action="store_true", help="add SNR, SINAD, SFDR, THD, ENOB and the circuit")
    add("--segments", action="store_true", help="give a result for each continuous stretch")
    add = parser.add_argument_group(
        "several channels",
        "Every channel or row of the file, or those of --channel A,B,...\n"
        "--threshold may be T1,T2,... with one for each.",
    ).add_argument
    add("--joint", action="store_true", help="they share their frequencies: unfold them together")
    add("--combine", action="store_true", help="they are one signal, at different thresholds")
    _options.add_estimation(parser, of_channels=True)
    _hints.add_arguments(parser)
    _options.add_reading(parser)
    add = parser.add_argument_group("the paper's methods (need --threshold)").add_argument
    add("--method", choices=("auto", "hod", "rcs", "milp"), default="auto", help="default: auto")
    add("--no-refit", action="store_true", help="give the method's own counts and amplitudes")
    add("--order", type=int, metavar="N", help="the order of HOD's differences")
    add("--time-limit", type=float, metavar="S", help="seconds for the MILP solver")
    add("--cold", action="store_true", help="start the MILP solver with no help")
    add("--rolling", action="store_true", help="solve the MILP unaided, by relax-and-fix")
    add("--no-prune", action="store_true", help="run RCS as printed, with no pruning of outliers")


def run(args: argparse.Namespace) -> int:
    _check(args)
    status, printed = 0, False
    entries: list[dict[str, Any]] = []
    history = History()
    several = len(args.files) > 1 or args.segments
    for path in args.files:
        try:
            capture, threshold = _read(path, args)
            findings = _analyse(path, capture, threshold, args)
        except INPUT_ERRORS as error:
            complain(describe(error))
            entries.append({"file": path, "error": describe(error)})
            status = BAD_INPUT
            history.skip()
            continue
        several |= capture.samples.ndim == 2
        if len(args.files) == 1:
            _save(path, capture, [finding.spectrum for finding in findings], args)
        for finding in findings:
            status = max(status, int(not finding.spectrum.reliable))
            history.add(finding.spectrum)
        if args.json:
            entries += [finding.entry(several, args.metrics) for finding in findings]
            continue
        if args.joint:
            parts = joint_texts(findings, capture, len(args.files) > 1, args.metrics)
        else:
            parts = texts(findings, capture.unit, several, args.metrics)
        for part in parts:
            print("\n" * printed + part)
            printed = True
    if args.json and (len(args.files) > 1 or status != BAD_INPUT):
        print(_json.dumps(entries if several else entries[0]))
    if args.plot and len(args.files) > 1 and history.count:
        from ..plots._history import plot_history

        plot_history(history, args.plot, f"{len(args.files)} files", "record")
    return status


def _read(path: str, args: argparse.Namespace) -> tuple[Capture, Any]:
    """The samples, and the threshold or thresholds to take them at."""
    if args.combine:
        return read_combined(path, args)
    return (read_rows if args.joint else _options.read_capture)(path, args), args.threshold


def _check(args: argparse.Namespace) -> None:
    _options.check_numbers(args)
    _hints.check(args)
    if _hints.are_given(args) and (args.joint or args.combine or args.method != "auto"):
        raise ValueError("--events and --counter do not go with --joint, --combine or --method")
    if args.mend and args.unfolded is None:
        raise ValueError(
            "--mend needs --unfolded, as the lines are those of the mended signal anyway"
        )
    if args.method != "milp" and (args.time_limit is not None or args.cold or args.rolling):
        raise ValueError("--rolling, --time-limit and --cold need --method milp")
    if args.cold and args.rolling:
        raise ValueError("--cold and --rolling are two starts; give one")
    if args.method != "rcs" and args.no_prune:
        raise ValueError("--no-prune needs --method rcs")
    if args.method != "hod" and args.order is not None:
        raise ValueError("--order needs --method hod")
    if args.method == "auto" and args.no_refit:
        raise ValueError("--no-refit needs --method hod, rcs or milp")
    if args.method != "auto" and args.segments:
        raise ValueError("--segments works only with --method auto")
    if args.joint and (args.combine or args.segments or args.method != "auto"):
        raise ValueError("--joint does not go with --combine, --segments or --method")
    if isinstance(args.threshold, list) and not (args.joint or args.combine):
        raise ValueError("several thresholds need --joint or --combine")
    if args.combine and not isinstance(args.threshold, list):
        raise ValueError("--combine needs --threshold T1,T2,... with one for each converter")
    if args.unfolded is not None:
        if len(args.files) > 1:
            raise ValueError("--unfolded takes the samples of one file; run it on each in turn")
        _options.check_output(args.unfolded, args.files, *SUFFIXES)
    if args.plot is not None:
        _options.check_picture(args.plot, args.files)


def _analyse(
    path: str, capture: Capture, threshold: Any, args: argparse.Namespace
) -> list[Finding]:
    known = {"threshold": threshold, **_hints.read(path, args, capture.samples)}
    try:
        with counting_from(args.start):
            spectra = _estimate(capture, known, args)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from error
    findings = []
    for row, spectrum in enumerate(spectra, 1):
        place: dict[str, Any] = {"file": path}
        if capture.samples.ndim == 2:
            place["row"] = row
        if args.joint and capture.channels:
            place["channel"] = capture.channels[row - 1]
        if args.segments:
            place |= {"start": spectrum.start, "count": len(spectrum.samples)}
        notes = in_own_words(spectrum.notes, args.start, args) + remarks(capture.notes)
        findings.append(Finding(replace(spectrum, notes=notes), place, args.start + spectrum.start))
    return findings


def _estimate(capture: Capture, own: dict[str, Any], args: argparse.Namespace) -> list[Spectrum]:
    known = _options.estimation(args, capture.rate) | own
    if capture.samples.ndim == 2:
        if args.segments or args.method != "auto":
            option = "--segments" if args.segments else f"--method {args.method}"
            raise ValueError(f"{option} takes one record; pick a row with --channel")
        if args.unfolded and Path(args.unfolded).suffix.lower() != ".npy":
            raise ValueError("--unfolded needs a .npy file to hold one record a row")
        if args.joint:
            return estimate_channels(capture.samples, **known)
        return estimate_rows(capture.samples, args.workers, **known)
    if args.segments:
        return estimate_segments(capture.samples, **known)
    if args.time_limit is not None:
        known["time_limit"] = args.time_limit
    if args.cold or args.rolling:
        known["start"] = "cold" if args.cold else "rolling"
    if args.no_prune:
        known["prune"] = False
    refit = not args.no_refit
    return [estimate(capture.samples, method=args.method, refit=refit, order=args.order, **known)]


def _save(path: str, capture: Capture, spectra: list[Spectrum], args: argparse.Namespace) -> None:
    """Write the outputs that belong to a lone file."""
    has_rows = capture.samples.ndim == 2
    if args.unfolded:
        # What has no result stays NaN, so that folded samples never pass for unfolded ones.
        unfolded = np.full_like(capture.samples, np.nan)
        for row, spectrum in enumerate(spectra):
            record = unfolded[row] if has_rows else unfolded
            if not np.isnan(spectrum.noise_std):
                waveform = spectrum.mended() if args.mend else spectrum.unfolded
                record[spectrum.start :][: len(waveform)] = waveform
        write_samples(args.unfolded, unfolded, capture.rate)
    if args.plot:
        from ..plots._channels import plot_channels
        from ..plots._history import plot_history
        from ..plots._record import plot_stretches

        name = Path(path).name + (f", {capture.channel}" if len(capture.channels) > 1 else "")
        if args.joint:
            plot_channels(spectra, capture.channels, args.plot, Path(path).name, capture.unit)
        elif has_rows:
            plot_history(History(spectra), args.plot, name, "row", capture.unit)
        else:
            plot_stretches(spectra, args.plot, name, capture.unit, capture.samples, args.start)
