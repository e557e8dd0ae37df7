"""Circuits whose folds take time or whose steps are not alike, told nothing of them."""

import pickle

import numpy as np
import pytest

import circuits
import modlse
from commands import recording
from families import draw
from modlse import simulate


def made(make=circuits.tones, seed=0, **faults):
    return make(np.random.default_rng(seed), **faults)


def codes(result):
    return [note.code for note in result.notes]


def assert_has_its_lines(found, capture):
    assert found.reliable
    assert found.frequencies == pytest.approx(capture.frequencies, abs=0.05 / len(capture.clean))
    assert abs(found.amplitudes) == pytest.approx(capture.sizes, abs=0.005)


@pytest.mark.parametrize("fault", circuits.SLOW | circuits.UNEVEN)
def test_tones_come_back_with_no_other_line_and_within_the_noise(fault):
    capture = made(**(circuits.SLOW | circuits.UNEVEN)[fault])
    found = modlse.estimate(capture.samples, 1.0)
    assert_has_its_lines(found, capture)
    assert capture.error_db(found.mended()) < 1.5 < 10 < capture.error_db(found.unfolded)


@pytest.mark.parametrize("fault", ["reset", "long reset", "pole", "filter", "levels"])
def test_a_signal_with_no_lines_is_mended_too(fault):
    capture = made(circuits.bandlimited, **(circuits.SLOW | circuits.UNEVEN)[fault])
    found = modlse.unfold(capture.samples, 1.0)
    assert found.reliable
    assert capture.error_db(found.mended()) < 2


@pytest.mark.parametrize("threshold", [1.0, None])
def test_the_response_and_the_step_are_learnt(threshold):
    found = modlse.unfold(made(reset_time=2.6).samples, threshold, rate=1000)
    circuit = found.circuit
    assert found.threshold == pytest.approx(1, abs=1e-3 * (threshold is None))
    assert circuit.settling_time == pytest.approx(2.6e-3, rel=0.06)
    assert circuit.response == pytest.approx(
        np.clip(circuit.response_times / 2.6e-3, 0, 1), abs=0.02
    )
    assert (len(circuit.levels), len(circuit.clipped), circuit.step_up) == (0, 0, circuit.step_down)
    assert np.isin(circuit.in_transit, found.glitches).all()
    assert "in_transit" in codes(found)
    assert "glitches" not in codes(found)


def test_each_level_has_its_error_at_its_count():
    errors = circuits.UNEVEN["levels"]["level_errors"]
    found = modlse.unfold(made(level_errors=errors).samples, 1.0)
    circuit = found.circuit
    assert circuit.levels.tolist() == np.unique(found.counts).tolist() == list(range(-4, 5))
    assert np.ptp(circuit.level_errors - errors[4:-4]) < 0.003
    assert (codes(found), circuit.settling_time) == (["uneven_levels"], 0)


def test_steps_up_and_down_are_told_apart():
    found = modlse.unfold(made(down_step_error=-0.003).samples, 1.0)
    assert found.circuit.step_down / found.circuit.step_up == pytest.approx(0.997, abs=1e-4)
    assert "unequal_steps" in codes(found)


@pytest.mark.parametrize("cycles", [0.006, 0.07])
def test_i_and_q_have_a_step_each_and_leave_no_image(cycles):
    capture = made(cycles=cycles, real=False, q_step_error=0.02)
    found = modlse.estimate(capture.samples, 1.0)
    assert_has_its_lines(found, capture)
    assert found.circuit.step_up == pytest.approx(2 + 2.04j, abs=0.002)
    assert found.unfolded == pytest.approx(found.folded + 2 * found.threshold * found.counts)


def test_samples_on_a_rail_are_bounds():
    capture = made(**circuits.UNEVEN["out of folds"])
    found = modlse.unfold(capture.samples, 1.0)
    beyond = abs(capture.clean) - 7.4
    assert np.isin(np.flatnonzero(beyond > 0.03), found.circuit.clipped).all()
    assert beyond[found.circuit.clipped].min() > 0
    assert codes(found) == ["clipped"]


def test_faults_together_in_a_record_of_several_blocks():
    capture = made(count=9000, reset_time=1.2, **circuits.UNEVEN["levels"])
    found = modlse.estimate(capture.samples, 1.0)
    assert_has_its_lines(found, capture)
    assert capture.error_db(found.mended()) < 1


def test_error_bars_allow_for_the_slope_of_the_levels():
    found = [
        modlse.estimate(made(seed=seed, **circuits.UNEVEN["levels"]).samples, 1.0)
        for seed in range(20)
    ]
    scores = [(abs(own.amplitudes[0]) - 8.3) / own.amplitude_std[0] for own in found]
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.6


def test_true_harmonics_are_not_taken_for_levels():
    tone = simulate.tones(0.0123, 8.3, 2000, real=True)
    samples = simulate.modulo_adc(
        tone + 1e-3 * tone**2 - 1e-4 * tone**3, 1, noise_after=0.003, rng=0
    )
    found = modlse.estimate(samples, 1.0)
    assert found.circuit is None
    assert found.frequencies == pytest.approx([0.0123, 0.0246, 0.0369], abs=1e-5)


def test_a_fast_tone_is_fitted_with_two_samples_in_five_in_transit():
    capture = made(cycles=0.024, reset_time=1.0)
    assert_has_its_lines(modlse.estimate(capture.samples, 1.0), capture)


@pytest.mark.parametrize("faults", [{"reset_time": 2.2}, {"cutoff": 0.4}], ids=["reset", "filter"])
@pytest.mark.parametrize("seed", range(3))
def test_a_record_that_is_mostly_transit_is_right_or_blames_its_folds(faults, seed):
    capture = made(seed=seed, cycles=0.022, **faults)
    found = modlse.unfold(capture.samples, 1.0)
    assert np.std(found.mended() - capture.clean) < 0.1 or not found.reliable
    assert found.reliable or codes(found)[0] == "folds_too_slow"
    assert found.reliable or not modlse.estimate(capture.samples, 1.0).reliable


@pytest.mark.parametrize("faults", [{"ring": (1.7, 0.35)}, {"time_constant": 0.3}], ids=str)
@pytest.mark.parametrize("seed", range(2))
def test_a_fast_tone_keeps_its_size_behind_folds_that_ring_or_settle(faults, seed):
    capture = made(seed=seed, cycles=0.023, **faults)
    found = modlse.estimate(capture.samples, 1.0)
    assert abs(found.amplitudes[0]) == pytest.approx(capture.sizes[0], rel=0.005)


def test_a_fast_tone_whose_period_is_nearly_whole_samples_is_not_taken_for_none():
    rng, time = np.random.default_rng(0), np.arange(1548 * circuits.FINE) / circuits.FINE
    fine = 9.3 * np.cos(2 * np.pi * time / 59.01) + 0.04 * np.cos(0.41 * time)
    samples, _ = circuits.through(rng, fine, cutoff=0.4)
    found = modlse.estimate(samples, 1.0)
    assert abs(found.amplitudes[0]) == pytest.approx(9.3, rel=0.01)


def test_gaps_beside_a_circuit_are_filled_in_if_they_are_short():
    capture = made(reset_time=1.4)
    capture.samples[[*range(300, 305), *range(900, 950)]] = np.nan
    mended = modlse.estimate(capture.samples, 1.0, nan_policy="omit").mended()
    assert np.flatnonzero(np.isnan(mended)).tolist() == list(range(900, 950))
    assert np.ptp((mended - capture.clean)[:900]) < 0.04


def test_an_ideal_converter_is_mended_of_its_glitches_alone():
    clean = simulate.tones(0.0713, 8.3, 800, real=True)
    samples = simulate.modulo_adc(clean, 1, noise_after=0.003, rng=0)
    samples[[57, 301]] = modlse.fold(samples[[57, 301]] + 0.7, 1)
    found = modlse.unfold(samples, 1.0)
    assert found.circuit is None
    assert np.flatnonzero(found.mended() != found.unfolded).tolist() == [57, 301]
    assert abs(found.mended() - clean).max() < 0.015


@pytest.mark.parametrize("noise", [1e-3, 0.02, 0.1])
def test_noise_that_decides_the_counts_is_no_fault_of_the_levels(noise):
    """The signal rests on one threshold after another."""
    clean = np.interp(
        np.arange(4000), np.arange(0, 4000, 250), np.repeat([1, 3, 5, 1, -1, 3, -3, 1], 2)
    )
    samples = simulate.modulo_adc(clean, 1, noise_before=noise, rng=0)
    assert modlse.unfold(samples, 1.0).circuit is None


def test_a_circuit_pickles_prints_and_draws(tmp_path):
    capture = made(reset_time=1.4, **circuits.UNEVEN["levels"])
    found = pickle.loads(pickle.dumps(modlse.unfold(capture.samples, 1.0)))
    assert capture.error_db(found.mended()) < 1.5
    assert "a fold settles to 1% in 1.3" in repr(found.circuit)
    response, levels = found.circuit.plot(tmp_path / "circuit.png").axes
    assert response.lines[0].get_ydata() == pytest.approx(100 * found.circuit.response)
    assert [bar.get_height() for bar in levels.patches] == pytest.approx(
        50 * found.circuit.level_errors, rel=0.01
    )


def test_a_real_modulo_adc_is_nearer_its_truth_once_mended():
    ordinary, folded = np.loadtxt(recording("modulo-adc.csv"), delimiter=",", skiprows=1).T
    # The ordinary ADC is the noisier, and has a gain and a delay of its own.
    truth = modlse.estimate(ordinary, np.inf).model()
    columns = np.column_stack([np.ones(500), truth, np.gradient(truth)])
    found = modlse.unfold(folded, 0.4)
    before, after = (
        np.linalg.lstsq(columns, own, rcond=None)[1][0] for own in (found.unfolded, found.mended())
    )
    assert found.reliable
    assert after < 0.6 * before


@pytest.mark.parametrize("family", ["exact_cycle", "wrong_step", "bursts", "heartbeat"])
def test_ideal_converters_are_given_no_fault(family):
    cases = [draw(family, seed) for seed in range(12)]
    assert not any(modlse.unfold(own.samples, own.given, effort=0.03).circuit for own in cases)
