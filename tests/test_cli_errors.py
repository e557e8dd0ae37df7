"""Bad input gives one line and status 2, and loses nothing."""

import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import modlse
from commands import RATE, folded_tones, run, saved
from modlse.files import write_samples

pytestmark = pytest.mark.usefixtures("empty_folder")
COMMAND = [sys.executable, "-m", "modlse"]


def spoiled(value):
    samples = folded_tones()
    samples[37] = value
    return samples


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (spoiled(np.nan), "37"),
        (spoiled(np.inf), "37"),
        (np.zeros(0), "in.npy"),
        (folded_tones(5), "16"),
        (30 * folded_tones(), "threshold"),
        (np.tile(30 * folded_tones(), (16, 1)), "threshold"),
        (np.zeros((16, 16, 16)), "in.npy"),
        (np.array(["a", "b"]), "numbers"),
        (np.array([{}], object), "pickle"),
    ],
)
def test_broken_arrays(samples, cause):
    run("estimate", saved("in.npy", samples), "--threshold", 1, "--json").assert_refused(cause)


UNEVEN = "time,V\n" + "".join(f"{t + 5 * (t > 20)}e-3,0.5\n" for t in range(50))
LTSPICE = "time\tV(out)\n" + "".join(f"{t**1.5:e}\t0.5\n" for t in range(50))


def archive(**arrays):
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


@pytest.mark.parametrize("command", [["estimate"], ["track"], ["fold", "-o", "out.csv"]])
@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("in.csv", b"", "empty"),
        ("in.csv", b"no numbers\nat all\n", "in.csv"),
        ("in.csv", UNEVEN.encode(), "23"),
        ("in.txt", LTSPICE.encode(), "row"),
        ("in.csv", b"V\n" + b"0.5\n" * 20 + b"oops\n" + b"0.5\n" * 20, "22"),
        ("in.npz", archive(a=np.zeros(99), b=np.ones(99)), "channel"),
        ("in.npz", archive(a=np.array([{}] * 99)), "in.npz"),
        ("in.mat", b"MATLAB 5.0 MAT-file" + bytes(200), "in.mat"),
        ("in.sigmf-meta", b"{", "JSON"),
        ("in.xlsx", b"PK\3\4", "CSV"),
        ("in.wav", b"RIFF\0\0\0\0WAVEfmt ", "WAV"),
        ("in.npy", b"\x93NUMPY\1", "in.npy"),
        ("in.cf32", bytes(1001), "1001"),
        ("in.bin", bytes(range(256)), "dtype"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_files(command, name, content, cause):
    Path(name).write_bytes(content)
    run(*command, name, "--threshold", 1).assert_refused(cause)
    assert os.listdir() == [name]


@pytest.mark.parametrize("command", ["estimate", "track"])
@pytest.mark.parametrize(
    ("option", "value"),
    [
        *((name, value) for name in ("threshold", "rate") for value in (0, -1, "nan", "one")),
        ("threshold", 0.01),
        ("channel", 9),
        ("start", -1),
        ("start", 9999),
        ("count", 0),
        ("lines", 10**6),
        ("band", "1,2,3"),
        ("band", "0.4,0.1"),
        ("grid", "1,,2"),
        ("grid", "0:1:0"),
        ("grid", "0:1:1e-300"),
        ("grid", "0:0.4:1e-7"),
        ("effort", -1),
        ("workers", 0),
        ("unheard-of", 1),
    ],
)
def test_bad_options(command, option, value):
    run(command, saved("in.npy", folded_tones()), f"--{option}", value).assert_refused(option)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("estimate absent.csv", "absent.csv: No such file"),
        ("estimate .", "folder"),
        ("estimate in.npy --cold", "milp"),
        ("estimate in.npy --order 2", "hod"),
        ("estimate in.npy --no-refit", "--method"),
        ("estimate in.npy --method rcs --threshold 1", "grid"),
        ("estimate in.npy --method hod --segments", "--segments"),
        ("estimate in.npy in.npy --unfolded out.npy", "one file"),
        ("estimate in.npy in.npy --lines 999", "256"),
        ("estimate in.npy --plot out.doc", ".png"),
        ("estimate in.npy --unfolded out.npy --plot absent/out.png", "absent/out.png"),
        ("estimate in.npy --unfolded ./in.npy", "is the input"),
        ("estimate in.npy --plot in.npy", "is the input"),
        ("fold in.npy --threshold 1 -o in.npy", "is the input"),
        ("fold in.npy --threshold 1 -o out.wav", "rate"),
        ("fold in.npy -o out.npy", "--threshold"),
        ("track in.npy -o in.npy", "is the input"),
        ("track in.npy -o out.csv --window 4", "16"),
        ("track in.npy --window 513", "512"),
        ("track in.npy --hop 0", "--hop"),
        ("bench nothing", "nothing"),
        ("nothing", "nothing"),
    ],
)
def test_refusals_write_nothing(arguments, cause):
    before = Path(saved("in.npy", folded_tones())).read_bytes()
    run(*arguments.split()).assert_refused(cause)
    assert os.listdir() == ["in.npy"]
    assert Path("in.npy").read_bytes() == before


@pytest.mark.parametrize("option", ["--segments", "--method=hod", "--unfolded=out.csv"])
def test_what_takes_one_record_refuses_rows(option):
    rows = saved("in.npy", folded_tones().reshape(16, 32))
    run("estimate", rows, "--threshold", 1, option).assert_refused(option.split("=")[0])


def test_a_missing_extra_is_named(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("modlse.plots")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    run("demo", "--plot", "out.png").assert_refused("matplotlib")


def test_version():
    printed = subprocess.check_output([*COMMAND, "--version"], text=True)
    assert printed.split() == ["modlse", modlse.__version__]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("stop", "status", "message"),
    [
        (lambda process: process.stdout.close(), 141, b""),
        (lambda process: process.send_signal(signal.SIGINT), 130, b"modlse: interrupted\n"),
    ],
    ids=["closed pipe", "Ctrl-C"],
)
def test_stopping_early_is_quiet(stop, status, message):
    write_samples("in.wav", folded_tones(100_000), RATE)
    with subprocess.Popen(
        [*COMMAND, "track", "in.wav", "--threshold", "1", "--hop", "1"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline().startswith(b"time,")
        stop(process)
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, errors) == (status, message)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no full device")
@pytest.mark.parametrize(
    ("tail", "status"),
    [
        ("estimate absent.csv 2>/dev/full", 2),
        ("estimate absent.csv 2>&-", 2),
        ("estimate absent.csv >&-", 2),
        ("estimate a.npy --threshold 1 >/dev/full", 2),
        ("track a.npy --threshold 1 >&-", 0),
    ],
)
def test_a_closed_or_full_stream_leaves_the_status_true(tail, status):
    saved("a.npy", folded_tones())
    command = f'"{sys.executable}" -m modlse {tail}'
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    done = subprocess.run(command, shell=True, capture_output=True, text=True, env=buffered)
    assert (done.returncode, done.stdout) == (status, "")
    assert done.stderr.count("\n") <= 1
