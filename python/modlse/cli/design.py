"""Try the default estimator on given tones, and say how fast they must be sampled.

Example, the paper's main scene:
  modlse design --frequencies 0.2 0.5 0.9 --amplitudes 12 0.6 1 --threshold 1 --rate 20

With no --rate, the default estimator is tried from just over Nyquist's rate upwards.
"""

import argparse
from collections.abc import Iterator
from dataclasses import asdict

from .. import design
from .._folding_circuit import SLOWEST
from . import _json

# Multiples of Nyquist's rate; uneven, so that no tone lands on a simple fraction of the rate.
_OVERSAMPLING = (1.13, 2.3, 4.7, 9.7, 19.3, 41.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--frequencies", type=float, nargs="+", required=True, metavar="HZ", help="of the tones")
    add("--amplitudes", type=float, nargs="+", required=True, metavar="A", help="one a tone")
    add("--threshold", type=float, required=True, metavar="T", help="half the ADC's range")
    add("--rate", type=float, metavar="HZ", help="the sampling rate to judge")
    add("--count", type=int, default=400, metavar="N", help="samples a record; default: 400")
    add("--real", action="store_true", help="real samples instead of I/Q")
    add("--grid", type=float, nargs="+", metavar="HZ", help="for the coherence; default: the tones")
    add(
        "--probability",
        type=float,
        default=0.5,
        metavar="P",
        help="the share of differences that RCS is to find free of folds; default: 0.5",
    )
    add("--snr", type=float, default=30.0, metavar="DB", help="of the folded samples; default: 30")
    add("--bits", type=int, metavar="N", help="of the quantiser; default: none")
    add("--reset-time", type=float, default=0.0, metavar="S", help="that a fold takes; default: 0")
    add("--trials", type=int, default=10, metavar="N", help="records to try; default: 10; 0: none")
    add("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    if args.trials < 0:
        raise ValueError(f"--trials must be 0 or more, not {args.trials}")
    limits = design.limits(
        args.frequencies,
        args.amplitudes,
        args.threshold,
        rate=args.rate,
        count=args.count,
        grid=args.grid,
        real=args.real,
        probability=args.probability,
    )
    trials = dict(_trials(args)) if args.trials else {}
    if args.json:
        tried = [{"rate": rate, **asdict(trial)} for rate, trial in trials.items()]
        print(_json.dumps({**asdict(limits), "trials": tried}))
    else:
        print(*_describe_trials(trials, args), *_describe_limits(limits, args), sep="\n")
    return 0


def _trials(args: argparse.Namespace) -> Iterator[tuple[float, design.Trial]]:
    nyquist = 2 * max(map(abs, args.frequencies))
    first, *faster = (nyquist * factor for factor in _OVERSAMPLING)
    faster = [rate for rate in faster if rate * args.reset_time <= SLOWEST]
    for rate in [args.rate] if args.rate else [first, *faster]:
        trial = design.trial(
            args.frequencies,
            args.amplitudes,
            args.threshold,
            rate=rate,
            count=args.count,
            real=args.real,
            snr_db=args.snr,
            bits=args.bits,
            reset_time=args.reset_time,
            records=args.trials,
        )
        yield rate, trial
        if trial.reliable == trial.records:
            return


def _describe_limits(limits: design.Limits, args: argparse.Namespace) -> Iterator[str]:
    yield f"{'Without noise':34}{'longest interval':>17}{'least rate':>14}"
    for method, interval in (
        ("plain unwrapping", limits.unwrap_interval),
        ("HOD (Theorem 1)", limits.hod_interval),
        (f"RCS (Theorem 2, probability {args.probability:g})", limits.rcs_interval),
        ("MILP (Theorem 3)", limits.milp_interval),
    ):
        verdict = "" if not args.rate else "  met" if args.rate * interval >= 1 else "  not met"
        rate = 1 / interval if interval else float("inf")
        yield f"  {method:34}{interval:13.4g} s{rate:11.4g} Hz{verdict}"
    yield f"\nThe peak is at most {limits.peak:g}. HOD needs at least {limits.hod_length} samples."
    verdict = "met" if args.threshold <= limits.uniform_threshold else "not met"
    yield (
        "Theorem 2 takes the folded samples for uniform; the appendix shows it for a threshold "
        f"up to {limits.uniform_threshold:.3g}: {verdict}."
    )
    if args.rate:
        yield f"\nAt {args.rate:g} Hz"
        yield f"  HOD's order: {limits.hod_order or 'none; Theorem 1 does not hold'}"
        yield f"  chance that a difference spans no fold: at least {limits.equal_probability:.3f}"
        atoms = "grid" if args.grid else "tones"
        yield f"  coherence of the differenced {atoms}: {limits.coherence:.3f}"
        yield f"  isometry constant: at most {limits.rip_bound:.3f}"


def _describe_trials(trials: dict[float, design.Trial], args: argparse.Namespace) -> Iterator[str]:
    if not trials:
        return
    yield _answer(*max(trials.items(), key=lambda own: (own[1].reliable, sum(own[1].found))), args)
    noise = f"{args.snr:g} dB" + (f" and {args.bits} bits" if args.bits else "")
    reset = f", with a reset of {args.reset_time:g} s" if args.reset_time else ""
    yield f"\nThe default estimator, simulated with {args.count} samples at {noise}{reset}"
    for rate, trial in trials.items():
        yield (
            f"  at {rate:.4g} Hz: {trial.unfolded} of {trial.records} unfolded exactly, "
            f"{trial.reliable} of them called reliable; {trial.misleading} wrong yet called so"
        )
        tones = zip(args.frequencies, trial.found, strict=True)
        yield "    found: " + ", ".join(f"{hertz:g} Hz in {count}" for hertz, count in tones)
        yield f"    SINAD {trial.sinad_db:.1f} dB unfolded, {trial.mended_sinad_db:.1f} dB mended"
    yield ""


def _answer(rate: float, trial: design.Trial, args: argparse.Namespace) -> str:
    """For the best of the trials."""
    share = f"of {trial.records} records"
    if trial.reliable < trial.records:
        return f"No: at {rate:.4g} Hz, {trial.reliable} {share} unfold surely."
    count, hertz = min(zip(trial.found, args.frequencies, strict=True))
    if count < trial.records:
        return (
            f"No: at {rate:.4g} Hz every record unfolds, but the tone at {hertz:g} Hz is found in "
            f"{count} {share}. It needs more samples, or less noise."
        )
    return (
        f"Yes: at {rate:.4g} Hz every record unfolds and every tone is found, with a SINAD of "
        f"{trial.mended_sinad_db:.1f} dB."
    )
