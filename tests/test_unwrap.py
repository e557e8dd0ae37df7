"""`unwrap` is `numpy.unwrap` where that is enough, and goes on where it is not."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d

import modlse
from modlse import UnwrapWarning, unwrap

pytestmark = pytest.mark.filterwarnings("error::modlse.UnwrapWarning")

TURN = 2 * np.pi
M = np.arange(600)
FAST = 70 * np.sin(0.13 * M)


def wrapped(phase):
    return np.angle(np.exp(1j * phase))


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    array_shapes(min_dims=0, max_dims=2, min_side=0, max_side=3),
    st.integers(0, 20) | st.integers(0, 700),
    st.sampled_from(["f4", "f8", ">f8", "g", "i2", "i4", "i8", "u2"]),
    st.sampled_from([TURN, 360.0, 40, 41]),
    st.integers(0, 2**32),
)
def test_on_smooth_steps_under_four_tenths_of_a_period_it_equals_numpy(
    rows, count, kind, period, seed
):
    rng = np.random.default_rng(seed)
    is_whole = np.dtype(kind).kind in "iu"
    period = 360.0 if is_whole and period == TURN or kind == "u2" else period
    steps = gaussian_filter1d(rng.normal(size=(*rows, count + 1)), rng.uniform(3, 40))[..., 1:]
    steps *= rng.uniform(0, 0.37) / abs(steps).max(initial=1e-9)
    phase = period * (np.cumsum(steps, axis=-1) + rng.random())
    axis = int(rng.integers(-len(rows) - 1, len(rows) + 1))
    given = np.moveaxis(phase % period, -1, axis).astype(kind)
    # numpy's own differences of unsigned numbers wrap.
    expected = np.unwrap(given.astype("f8") if kind == "u2" else given, axis=axis, period=period)
    found, stretches = unwrap(given, axis=axis, period=period, return_stretches=True)
    assert found.dtype == expected.dtype
    assert_allclose(found, expected, rtol=0, atol=1e-2 * period * (found.dtype.kind == "f"))
    assert_array_equal(*(np.moveaxis(own, axis, 0)[:1] for own in (found, given)))
    assert stretches.shape == rows if rows else stretches.shape[1] == 2


def test_the_cases_that_numpy_tests_itself():
    assert_array_equal(unwrap([1, 1 + TURN]), [1, 1])
    assert_array_equal(unwrap([1, 1 + 256], period=255), [1, 2])
    ramp, uneven = np.arange(0, 301, 75), np.array([0, 75, 150, 225, 300, 430])
    assert_array_equal(unwrap(ramp % 255, period=255), ramp)
    found = unwrap(uneven % 250, period=250, discont=140)
    assert_array_equal(found, uneven)
    assert found.dtype == uneven.dtype
    with pytest.warns(UnwrapWarning, match="at sample 5"):
        assert_array_equal(unwrap(uneven % 250, period=250), [0, 75, 150, 225, 300, 180])
    noise = np.random.default_rng(0).random(10) * 100
    assert_allclose(unwrap(noise, return_stretches=True)[0], np.unwrap(noise))
    halves = [0, 2, 0, 2, 4, 6]
    assert_array_equal(
        unwrap(halves, period=4, return_stretches=True)[0], np.unwrap(halves, period=4)
    )


def test_steps_of_many_turns_come_back_on_every_row():
    phase = FAST[:, None, None] * np.linspace(0.01, 1, 6).reshape(2, 3) + 5
    assert_allclose(unwrap(phase % TURN, axis=0), phase, atol=1e-9)
    assert not np.allclose(np.unwrap(phase % TURN, axis=0), phase)


@pytest.mark.parametrize("speeds", [[0, 0, 1.3, 1.3], [0, 0, 2.4, 0], [-1.7, -0.6, 0, 0]])
def test_a_shaft_that_rests_shows_its_true_speed(speeds):
    counts = np.floor(4096 * np.cumsum(np.interp(M, [0, 100, 350, 500], speeds))).astype(int)
    assert_array_equal(unwrap(counts % 4096, period=4096), counts - counts[0] + counts[0] % 4096)


def test_whole_periods_are_exact_past_what_a_double_holds():
    counts = 2**62 + np.round(4096 / TURN * FAST).astype(np.int64)
    given = np.r_[counts[0], counts[1:] % 4096]
    assert_array_equal(unwrap(given, period=4096), counts)


@pytest.mark.parametrize("kind", [np.uint16, np.int16])
def test_a_counter_that_fills_its_type_comes_back_wider(kind):
    counts = np.round(65536 / TURN * FAST).astype(np.int64)
    assert_array_equal(unwrap(counts.astype(kind), period=65536), counts)


def test_a_result_too_large_for_its_type_is_warned_of():
    given = (100 * M % 1000).astype(np.int16)
    with pytest.warns(UnwrapWarning, match="does not fit in int16"):
        assert_array_equal(unwrap(given, period=1000), np.unwrap(given, period=1000))


@pytest.mark.parametrize("discont", [None, 3.5])
def test_gaps_stay_and_the_rest_is_unwrapped_across_them(discont):
    phase = FAST if discont is None else 0.3 * M
    is_gap = np.isin(M, [0, 1, 50, 300, 301, 302, 599])
    expected = phase - phase[2] + wrapped(phase[2])
    holed = np.where(is_gap, np.where(M == 50, np.inf, np.nan), wrapped(phase))
    assert_allclose(unwrap(holed, discont), np.where(is_gap, holed, expected), atol=1e-9)
    masked = unwrap(np.ma.array(np.where(is_gap, -99.0, wrapped(phase)), mask=is_gap), discont)
    assert_array_equal(masked.mask, is_gap)
    assert_allclose(masked.data, np.where(is_gap, -99, expected), atol=1e-9)


def test_masked_whole_numbers_and_rows_of_nothing_but_gaps():
    found = unwrap(np.ma.masked_equal([-1, 6, 7, -1, 1, 2], -1), period=8)
    assert found.dtype == np.int64
    assert found.data.tolist() == [-1, 6, 7, -1, 9, 10]
    assert np.isnan(unwrap(np.full((2, 40), np.nan))).all()


def test_labels_come_back():
    series = pd.Series(wrapped(FAST), index=M / 10, name="phase")
    pd.testing.assert_series_equal(unwrap(series), pd.Series(FAST, index=M / 10, name="phase"))
    frame = pd.DataFrame({"a": series, "b": series.astype("Float64").mask(M == 9)})
    found = unwrap(frame, axis=0)
    assert list(found.columns) == ["a", "b"]
    assert_allclose(found["b"], np.where(M == 9, np.nan, FAST), atol=1e-9)
    array = xr.DataArray(np.c_[series, series], {"t": M}, ("t", "bin"), "phase", {"unit": "rad"})
    found = unwrap(array, axis="t", weights=xr.DataArray(1 + M % 2, dims="t"))
    xr.testing.assert_identical(found.round(6), array.copy(data=np.c_[FAST, FAST].round(6)))
    assert found.attrs == {"unit": "rad"}


def test_one_warning_says_where_and_the_stretches_take_its_place():
    rows = np.tile(FAST, (2, 2, 1))
    rows[1, :, 300:340] = np.random.default_rng(0).uniform(-99, 99, (2, 40))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        unwrap(wrapped(rows))
    [warning] = caught
    assert warning.category is UnwrapWarning
    assert warning.filename == __file__
    assert "2 of 4 rows, first in row [1, 0] at samples 2" in str(warning.message)
    found, stretches = unwrap(wrapped(rows), return_stretches=True)
    assert stretches[0, 1].tolist() == [[0, 600]]
    assert np.diff(stretches[1, 0]).sum() > 480
    assert all(np.ptp((found - rows)[1, 0, start:stop]) < 1e-9 for start, stop in stretches[1, 0])


def test_numpys_rule_is_vouched_for_only_where_the_decoder_agrees():
    phase = 70 * np.sin(0.13 * M) * np.sin(np.pi * M / 600) ** 8
    found, stretches = unwrap(wrapped(phase), np.pi, return_stretches=True)
    assert_array_equal(found, np.unwrap(wrapped(phase)))
    assert np.diff(stretches).max() > 150
    assert all(np.ptp((found - phase)[start:stop]) < 1e-9 for start, stop in stretches)


def test_the_angle_of_iq_is_given_in_the_periods_units():
    found = unwrap((3 * np.exp(1j * FAST)).astype(np.complex64), period=360)
    assert found.dtype == np.float32
    assert_allclose(found, np.degrees(FAST), atol=1e-2)


@pytest.mark.parametrize("seed", range(3))
def test_through_speckle_it_neither_runs_away_nor_vouches_for_a_slip(seed):
    rng, m = np.random.default_rng(seed), np.arange(12_000)
    speckle = gaussian_filter1d(rng.normal(size=(len(m), 2)), 150, axis=0) @ [1, 1j]
    motion = 50 * np.sin(0.12 * m) + 4 * np.sin(0.41 * m)
    iq = speckle / speckle.std() * np.exp(1j * motion) + rng.normal(0, 0.06, (len(m), 2)) @ [1, 1j]
    found, stretches = unwrap(iq, return_stretches=True)
    errors = np.round((found - motion - np.unwrap(np.angle(speckle))) / TURN)
    assert np.diff(stretches).sum() > 0.85 * len(m)
    assert np.ptp(errors) <= 8
    assert all(np.median(errors[a : a + 20]) == np.median(errors[b - 20 : b]) for a, b in stretches)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"p": 1.0}, ValueError, "at least one dimension"),
        ({"p": ["a", "b"]}, TypeError, "real or complex numbers"),
        ({"axis": 1}, ValueError, "out of bounds"),
        ({"period": 0}, ValueError, "period must be a positive"),
        ({"period": "2"}, TypeError, "period must be a real number"),
        ({"weights": M[:5]}, ValueError, "one for each sample"),
        ({"weights": M - 1}, ValueError, "entry 0 is -1"),
        ({"weights": M, "discont": 4}, ValueError, "no effect with discont"),
    ],
)
def test_bad_input_is_named(arguments, error, cause):
    with pytest.raises(error, match=cause):
        modlse.unwrap(**{"p": wrapped(FAST)} | arguments)
