"""The options that several commands share, and what they stand for."""

import argparse
import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import positive
from .._knowledge import MAX_RISK
from .._many import estimate_many
from ..files import Capture, whole_or_nothing
from ..files._read import opened, whole
from ..files._source import Source

_LONGEST_RANGE = 1_000_000


def add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add("--rate", type=float, metavar="HZ", help="samples a second; default: what the file says")
    add("--channel", metavar="C", help="a name, or a number from 1; default: the first")
    add("--start", type=int, default=0, metavar="N", help="the first sample to read, from 0")
    add("--count", type=int, metavar="N", help="how many samples to read; default: the rest")
    add("--dtype", metavar="TYPE", help="the sample type of a raw file: int16, '>i4', cf32 ...")
    add("--iq", action="store_true", help="take this channel as I and the next as Q")
    add("--ignore-times", action="store_true", help="take the rows as even, whatever their times")
    add(
        "--omit-gaps",
        dest="nan_policy",
        action="store_const",
        const="omit",
        default="raise",
        help="take NaN, empty cells and rows missing from an even clock as gaps",
    )


def add_estimation(
    parser: argparse.ArgumentParser, of_lines: bool = True, of_channels: bool = False
) -> None:
    """Without `of_lines`, only what unfolding takes. With `of_channels`, a threshold for each."""
    known = parser.add_argument_group("what is known (all optional)")
    add, either = known.add_argument, known.add_mutually_exclusive_group().add_argument
    either(
        "--threshold",
        type=thresholds if of_channels else float,
        metavar="T",
        help="where the ADC folds: half its range, in the file's units; inf: never; default: found",
    )
    either(
        "--period",
        type=_period,
        action=_Period,
        metavar="P",
        help="where phase or a counter wraps, such as 360 or 2pi: a calibrated threshold of P/2",
    )
    add("--band", type=_band, metavar="[LOW,]HIGH", help="where the signal lies, in Hz")
    add("--calibrated", action="store_true", help="the threshold is exact: never measure it")
    work = parser.add_argument_group("work and verdict").add_argument
    work(
        "--max-risk",
        type=float,
        default=MAX_RISK,
        metavar="P",
        help=f"reliable means a chance of any wrong count under this; default: {MAX_RISK}",
    )
    work("--effort", type=float, default=1.0, metavar="X", help="scales the search; default: 1")
    if not of_lines:
        parser.set_defaults(lines=None, grid=None, workers=None)
        return
    add("--lines", type=int, metavar="N", help="the number of lines; default: found")
    add(
        "--grid",
        type=_grid,
        metavar="LIST",
        help="the allowed frequencies in Hz: F1,F2,... or FIRST:LAST:STEP",
    )
    work("--workers", type=int, metavar="N", help="threads for rows or windows; default: all cores")


def reading(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `read` and `read_blocks`."""
    names = "channel", "start", "count", "dtype", "iq", "ignore_times", "nan_policy"
    return {name: getattr(args, name) for name in names}


def unfolding(args: argparse.Namespace, rate: float | None) -> dict[str, Any]:
    """The keywords of `unfold` and `Unfolder`."""
    names = "threshold", "band", "effort", "nan_policy", "max_risk", "calibrated"
    return {"rate": rate, **{name: getattr(args, name) for name in names}}


def estimation(args: argparse.Namespace, rate: float | None) -> dict[str, Any]:
    """The keywords that `estimate`, `estimate_many` and `estimate_segments` have in common."""
    return unfolding(args, rate) | {"lines": args.lines, "grid": args.grid}


def check_numbers(args: argparse.Namespace) -> None:
    """Refuse a bad option once, before it can be blamed on each file or window."""
    for name in ("rate", "threshold", "workers", "window", "hop", "time_limit"):
        value = getattr(args, name, None)
        if value is not None and not (
            name == "threshold" and value == math.inf and "effort" in args
        ):
            for number in value if isinstance(value, list) else [value]:
                positive(number, f"--{name.replace('_', '-')}")
    if "effort" in args:
        names = "lines", "effort", "workers", "max_risk"
        estimate_many([], **{name: getattr(args, name) for name in names})
        if args.calibrated and args.threshold is None:
            raise ValueError("--calibrated needs --threshold")


def open_source(path: str, args: argparse.Namespace) -> Source:
    """The part of a file that the options pick, at the rate that they give, not yet read."""
    source = opened(path, **reading(args))
    if args.rate is not None:
        if source.rate is not None and not math.isclose(source.rate, args.rate, rel_tol=1e-6):
            source.notes.append(f"--rate {args.rate:g} was used, but the file says {source.rate:g}")
        source.rate = args.rate
    return source


def read_capture(path: str, args: argparse.Namespace) -> Capture:
    return whole(path, open_source(path, args))


class _RehearsalOver(Exception):
    """Leaves `whole_or_nothing` with nothing written."""


def check_output(path: str, inputs: Iterable[str], *suffixes: str) -> None:
    """Find out before the work, not after it, that `path` cannot be written."""
    with suppress(_RehearsalOver), whole_or_nothing(path, inputs):
        raise _RehearsalOver
    if Path(path).suffix.lower() not in suffixes:
        raise ValueError(f"{path}: the name of this output must end in {' or '.join(suffixes)}")


def check_picture(path: str, inputs: Iterable[str]) -> None:
    """The same for a picture, which also needs matplotlib."""
    from ..plots._canvas import SUFFIXES

    check_output(path, inputs, *SUFFIXES)


def _numbers(text: str, separator: str, forms: str) -> list[float]:
    with suppress(ValueError):
        values = [float(part) for part in text.split(separator)]
        if all(map(math.isfinite, values)):
            return values
    raise argparse.ArgumentTypeError(f"{text!r} is not {forms}")


def thresholds(text: str) -> float | list[float]:
    """One number, or several with commas between. A ratio such as 8/7 is exact."""
    with suppress(ValueError, ZeroDivisionError):
        parts = (part.partition("/") for part in text.split(","))
        values = [float(top) / (float(bottom) if slash else 1) for top, slash, bottom in parts]
        return values if len(values) > 1 else values[0]
    raise argparse.ArgumentTypeError(f"{text!r} is not a number, or T1,T2,... for several channels")


class _Period(argparse.Action):
    def __call__(self, _: Any, args: argparse.Namespace, period: Any, name: Any = None) -> None:
        args.period, args.threshold, args.calibrated = period, period / 2, True


def _period(text: str) -> float:
    with suppress(ValueError):
        number, pi, rest = text.lower().partition("pi")
        period = float(number.rstrip("*") or 1) * math.pi if pi and not rest else float(text)
        if 0 < period < math.inf:
            return period
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number, or one such as 2pi")


def _band(text: str) -> float | tuple[float, float]:
    values = _numbers(text.replace(":", ","), ",", "HIGH or LOW,HIGH")
    if len(values) > 2:
        raise argparse.ArgumentTypeError(f"{text!r} has more than two numbers")
    return values[0] if len(values) == 1 else (values[0], values[1])


def _grid(text: str) -> list[float]:
    values = _numbers(text, ":" if ":" in text else ",", "F1,F2,... or FIRST:LAST:STEP")
    if ":" not in text:
        return values
    if len(values) != 3 or not values[2]:
        raise argparse.ArgumentTypeError(f"{text!r} is not FIRST:LAST:STEP with a step")
    first, last, step = values
    steps = abs((last - first) / step)
    if steps > _LONGEST_RANGE:
        raise argparse.ArgumentTypeError(f"{text!r} has too many points; take a larger step")
    points = first + math.copysign(step, last - first) * np.arange(math.floor(steps + 1e-9) + 1)
    # 0 Hz stands for the offset, so round-off must not turn it into a line.
    points[abs(points) < 1e-9 * abs(step)] = 0.0
    return list(points.tolist())
