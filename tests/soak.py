"""Counts right, vouched and misleading answers on random records: `python tests/soak.py`."""

import argparse
import os
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import modlse
from families import ALL, SETS, StreamCase, draw

COLUMNS = "records", "right", "could be vouched", "vouched", "misled", "smooth", "smooth, right"


def tally(effort, job):
    """The columns that one record counts in. `estimate` and `unfold` take turns."""
    case = draw(*job)
    if isinstance(case, StreamCase):
        outcome = case.outcome(effort)
        is_right, is_reliable = outcome in ("vouched", "right"), outcome in ("vouched", "misled")
        is_whole, is_smooth = True, False
    else:
        call = modlse.estimate if job[1] % 2 else modlse.unfold
        try:
            found = call(case.samples, case.given, effort=effort, **case.options)
        except ValueError as error:
            print("refused:", *job, error, flush=True)
            return ["records"]
        unfolded = found.unfolded if call is modlse.estimate else found.samples
        is_right, is_reliable = case.has_counts(unfolded, found.threshold), found.reliable
        is_whole, is_smooth = not case.jumps, case.is_smooth()
    holds = (
        True,
        is_right,
        is_right and is_whole,
        is_right and is_whole and is_reliable,
        is_reliable and not is_right,
        is_smooth,
        is_smooth and is_right,
    )
    return [column for column, held in zip(COLUMNS, holds, strict=True) if held]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(ALL), help=f"or {', '.join(SETS)}")
    parser.add_argument("--records", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=1, help="0 holds the tests' own records")
    parser.add_argument("--effort", type=float, default=1.0)
    args = parser.parse_args()
    families = [family for name in args.families for family in SETS.get(name, [name])]
    turns = np.arange(args.records) // len(families) + args.seed * 10**6
    jobs = [(families[k % len(families)], int(turn)) for k, turn in enumerate(turns)]
    rows = defaultdict(Counter)
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        tallies = pool.map(partial(tally, args.effort), jobs, chunksize=8)
        for job, columns in zip(jobs, tallies, strict=True):
            rows[job[0]].update(columns)
            if "misled" in columns or ("smooth" in columns and "right" not in columns):
                print("misled:" if "misled" in columns else "worse than unwrap:", *job, flush=True)
    rows["all"] = sum(rows.values(), Counter())
    print("| family |", " | ".join(COLUMNS), "|")
    for family, row in rows.items():
        print("|", family, "|", " | ".join(str(row[column]) for column in COLUMNS), "|")


if __name__ == "__main__":
    main()
