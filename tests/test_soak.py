"""A short soak: a few records of every family."""

from collections import Counter

from families import CHANGING, STEADY
from soak import tally


def test_few_answers_mislead_and_most_right_ones_are_vouched_for():
    jobs = [(family, 7_000_000 + turn) for family in STEADY | CHANGING for turn in range(8)]
    total = Counter(column for job in jobs for column in tally(0.1, job))
    assert total["misled"] <= 0.01 * total["records"]
    assert total["right"] >= 0.8 * total["records"]
    assert total["vouched"] >= 0.88 * total["could be vouched"]
    assert total["smooth, right"] >= 0.98 * total["smooth"] > 0
