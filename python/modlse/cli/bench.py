"""Measure speed, as ratios to baselines in the same run.

The exit status is 1 if a row misses its target or gives a wrong answer.
"""

import argparse

from .. import bench


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(bench.GROUPS)}; default: all"
    )
    parser.add_argument(
        "--quick",
        action="store_true",
        help="small sizes and few repeats: checks the answers, but judges no speed",
    )


def run(args: argparse.Namespace) -> int:
    for name in args.groups:
        if name not in bench.GROUPS:
            raise ValueError(f"no group {name!r}; choose from {', '.join(bench.GROUPS)}")
    print(bench.describe_machine(), flush=True)
    failed = False
    for name in args.groups or bench.GROUPS:
        print(f"\n{name}", flush=True)
        for row in bench.measure(name, args.quick):
            verdict = row.verdict(judge_speed=not args.quick)
            failed |= verdict in ("MISSED", "WRONG")
            print(f"  {row.work}\n    {row.figures()}  {verdict}".rstrip(), flush=True)
    return int(failed)
