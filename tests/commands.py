"""Runs the `modlse` command as a user would, and makes files for it."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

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


def interrupted(count=3000):
    """Tones, 300 samples that nothing can unfold, and as many of the tones again."""
    samples = folded_tones(2 * count + 300)
    samples[count : count + 300] = hopeless(300)
    return samples


def saved(name, samples):
    np.save(name, samples)
    return name


def column(result, name):
    return [line[name] for line in result["lines"]]


def marked(axes, label):
    """The ends, along x, of each shaded place."""
    shades = [own for own in axes.collections if own.get_label() == label]
    return np.array([path.get_extents().intervalx for own in shades for path in own.get_paths()])


def picture_of(*arguments):
    """The figure that a command saves."""
    from modlse.plots import _canvas

    with mock.patch.object(_canvas, "save", wraps=_canvas.save) as save:
        run(*arguments, "--plot", "out.png")
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    return save.call_args.args[0]


def recording(name):
    path = Path(__file__).resolve().parents[2] / "shared" / "data" / "recordings" / name
    if not path.exists():
        pytest.skip("the recordings are absent")
    return path
