"""Runs the `modlse` command as a user would, and makes files for it."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from modlse.cli import main
from modlse.simulate import modulo_adc, tones

RATE = 8000
FREQUENCIES = [311.0, 523.0]
SIZES = [7.0, 0.5]


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))

    def assert_refused(self, cause):
        assert (self.status, self.out) == (2, "")
        assert self.err.count("\n") == 1
        assert cause in self.err


def run(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())


def two_tones(count=512, real=True):
    return tones(FREQUENCIES, SIZES, count, rate=RATE, real=real)


def folded_tones(count=512, real=True, seed=0):
    return modulo_adc(two_tones(count, real), 1.0, noise_after=0.01, rng=seed)


def hopeless(count=64):
    return np.random.default_rng(0).uniform(-1, 1, count)


def saved(name, samples):
    np.save(name, samples)
    return name


def column(result, name):
    return [line[name] for line in result["lines"]]


def recording(name):
    path = Path(__file__).resolve().parents[2] / "shared" / "data" / "recordings" / name
    if not path.exists():
        pytest.skip("the recordings are absent")
    return path
