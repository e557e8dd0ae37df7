"""A builder's commands: --mend, the circuit's figures, and the channels of its flag and counter."""

import numpy as np
import pytest

import circuits
from commands import picture_of, run, saved
from test_hints import flags_of, noisy_tone, steep_pulses

pytestmark = pytest.mark.usefixtures("empty_folder")


@pytest.fixture
def capture(empty_folder):
    faults = {"reset_time": 1.4, **circuits.UNEVEN["levels"]}
    own = circuits.tones(np.random.default_rng(0), **faults)
    saved("in.npy", own.samples)
    return own


def table(**columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt("in.csv", rows, delimiter=",", header=",".join(columns), comments="")


def test_mend_saves_the_waveform_without_the_circuit(capture):
    plain = run("unfold", "in.npy", "--threshold", 1, "-o", "plain.npy")
    assert plain.out.count("--mend takes the circuit's faults out") == 1
    mended = run("unfold", "in.npy", "--threshold", 1, "-o", "mended.npy", "--mend", "--json")
    assert mended.json["circuit"]["settling_time"] == pytest.approx(1.4, abs=0.1)
    assert (
        run("estimate", "in.npy", "--threshold", 1, "--unfolded", "too.npy", "--mend").status == 0
    )
    errors = [capture.error_db(np.load(f"{name}.npy")) for name in ("mended", "too", "plain")]
    assert max(errors[:2]) < 1.5 < 20 < errors[2]


def test_metrics_json_and_the_picture_have_the_circuit(capture):
    command = "estimate", "in.npy", "--threshold", 1, "--rate", 1e6
    text = run(*command, "--metrics").out
    assert "circuit: level errors by fold count, in % of a step: -4: " in text
    assert "e-06 s, or 1.3" in text
    circuit = run(*command, "--json").json["circuit"]
    assert (circuit["levels"], circuit["clipped"]) == (list(range(-4, 5)), [])
    titles = [axes.get_title("left") for axes in picture_of(*command).axes]
    assert titles[-2:] == ["Response of a fold", "Errors of the levels"]


def test_a_flag_is_read_from_a_logic_line():
    samples, counts = steep_pulses(0)
    table(out=samples, flag=3.3 * flags_of(counts) + np.random.default_rng(0).normal(0, 0.05, 600))
    run("unfold", "in.csv", "--threshold", 1, "--events", "flag", "--start", 7, "-o", "out.npy")
    assert np.ptp(np.load("out.npy") - samples[7:] - 2 * counts[7:]) < 1e-9


def test_a_counter_is_read_from_a_channel():
    samples, counts = noisy_tone(0, 0.55)
    table(out=samples, low=counts % 4)
    outcome = run("estimate", "in.csv", "--threshold", 1, "--counter", "low", 2, "--json")
    assert outcome.status == 0
    assert outcome.json["lines"][0]["amplitude"] == pytest.approx(9, abs=0.1)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("unfold in.csv -o out.npy --mend --stream", "take a record whole"),
        ("unfold in.csv -o out.npy --events nothing", "nothing"),
        ("unfold in.csv -o out.npy --counter low 2", "needs --threshold"),
        ("unfold in.csv -o out.npy --threshold 1 --counter low two", "number of bits"),
        ("estimate in.csv --mend", "--mend needs --unfolded"),
        ("estimate in.csv --events low --joint", "do not go with"),
    ],
)
def test_a_bad_option_is_named(command, cause):
    samples, counts = noisy_tone(0, 0.01)
    table(out=samples, low=counts % 4)
    run(*command.split()).assert_refused(cause)
