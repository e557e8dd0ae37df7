"""Broken and ambiguous text is refused by row, and rounded times give an exact rate."""

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import modlse
from modlse.files._text import rows as loader

VALUES = np.round(np.sin(np.arange(100_000.0)), 3)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "capture.txt"

    def read(lines, **keywords):
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return modlse.read(path, **keywords)

    return read


def table(times, pattern="{:.6f}"):
    return ["time (s),x"] + [
        f"{pattern.format(t)},{x}" for t, x in zip(times, VALUES, strict=False)
    ]


@pytest.mark.parametrize("row", [2, 3, 50, 30_000])
@pytest.mark.parametrize("cell", ["nan", "-∞", "ERR", "#N/A", "9.9E+37", "1.2.3", "1,234"])
def test_a_bad_cell_is_named_by_row(read, row, cell):
    lines = table(np.arange(row + 50) / 1e3)
    lines[row - 1] = f"{(row - 2) / 1e3},{cell}"
    with pytest.raises(ValueError, match=f"row {row},"):
        read(lines)
    assert read(lines, start=row - 1).samples.tolist() == VALUES[row - 1 : row + 50].tolist()


@pytest.mark.parametrize("row", [2, 3, 50])
@pytest.mark.parametrize("cell", ["", "n/a", "#DIV/0!", "about 0.0"])
def test_a_bad_time_is_not_taken_for_a_title(read, row, cell):
    lines = table(np.arange(80) / 1e3)
    lines[row - 1] = f"{cell},0.5"
    with pytest.raises(ValueError, match=f"row {row},"):
        read(lines)


def test_empty_cells_may_only_begin_or_end_a_channel(read):
    lines = table(np.arange(80) / 1e3)
    for row in (1, 2, 80):
        lines[row] = lines[row].split(",")[0] + ","
    capture = read(lines)
    assert capture.samples.tolist() == VALUES[2:79].tolist()
    assert ["row 4" in capture.notes[0], "row 81" in capture.notes[1]] == [True, True]
    lines[40] = "0.039,"
    with pytest.raises(ValueError, match="row 41,"):
        read(lines)


def test_a_channel_with_many_bad_cells_is_not_passed_over(read):
    lines = ["t,a,b"] + [f"{k / 8},{'ovf' if k > 9 else k % 3},{k % 7}" for k in range(80)]
    assert read(lines, channel=2).samples.tolist() == [k % 7 for k in range(80)]
    with pytest.raises(ValueError, match="row 12,"):
        read(lines)


@pytest.mark.parametrize(
    ("row", "cell"),
    [(1, "#N/A"), (1, "NaN"), (2, "ovf"), (3, "0.5 0.25"), (50, "hello"), (9, '""')],
)
def test_a_bad_row_in_a_bare_column_is_not_skipped(read, row, cell):
    lines = [str(x) for x in VALUES[:80]]
    lines[row - 1] = cell
    with pytest.raises(ValueError, match=f"row {row},"):
        read(lines)


@pytest.mark.parametrize("pattern", ["{:.3f}", "{:.6f}", "{:g}", "{:.17g}"])
@pytest.mark.parametrize("titled", [True, False])
@pytest.mark.parametrize(
    "steps",
    [np.r_[0:70, 71:200], np.r_[0:70, 69:200], np.r_[0:70, 0:70], np.r_[0:70, 900:1000]],
    ids=["lost row", "repeated row", "restart", "gap"],
)
def test_a_break_in_time_is_named_by_row(read, steps, titled, pattern):
    lines = table(steps / 1e3, pattern)[not titled :]
    with pytest.raises(ValueError, match=f"uneven time steps at row {71 + titled}:.*count 70"):
        read(lines)
    assert read(lines, count=70).rate == read(lines, start=70).rate == 1e3


def test_an_extra_cell_deep_in_a_long_file_with_unread_columns(read):
    lines = [line + "," for line in table(np.arange(60_000) / 1e3)]
    assert read(lines).samples.tolist() == VALUES[:60_000].tolist()
    lines[50_001] = "50.0,1,234,"
    with pytest.raises(ValueError, match="row 50002,"):
        read(lines)


def test_rows_are_counted_right_past_blank_ones_in_a_long_file(read):
    lines = table(np.r_[0:50_000, 50_001:60_000] / 1e3)
    with pytest.raises(ValueError, match="row 50003:"):
        read([*lines[:100], "", *lines[100:]])


@pytest.mark.parametrize(
    "times",
    [
        np.cumsum(np.random.default_rng(1).uniform(0.7, 1.3, 200)) / 1e3,
        np.cumsum(np.r_[np.full(100, 1.0), np.full(100, 1.02)]) / 1e3,
        np.delete(np.arange(2000), np.s_[220::220]) / 1e3,
        -np.arange(200) / 1e3,
        np.zeros(200),
    ],
    ids=["a simulator's steps", "a change of rate", "regular losses", "backwards", "still"],
)
def test_uneven_times(read, times):
    with pytest.raises(ValueError, match=r"uneven time steps at row \d+"):
        read(table(times))


@pytest.mark.parametrize(
    ("rate", "pattern", "origin"),
    [
        (44100, "{:.6f}", 0),
        (48000, "{:.5f}", 0),
        (48000, "{:.4f}", 0),
        (360, "{:.3f}", 0),
        (1024, "{:.3f}", 0),
        (3e6, "{:.4e}", -1e-3),
        (7e3, "{:g}", 0),
        (250e3, "{:.2e}", -1e-2),
        (800, "{:.6f}", 1.7e9),
        (1 / 3e-9, "{:.5e}", -2.34567e-6),
    ],
)
def test_a_round_rate_comes_back_exactly_from_rounded_times(read, rate, pattern, origin):
    capture = read(table(origin + np.arange(5000) / rate, pattern))
    assert capture.rate == pytest.approx(rate, rel=1e-14)


def test_any_rate_comes_back_better_than_by_least_squares(read):
    index, ours, theirs = np.arange(1000), [], []
    for rate in np.random.default_rng(2).uniform(1e3, 2e4, 30):
        ours.append(read(table(index / rate, "{:.5f}")).rate / rate - 1)
        theirs.append(np.polyfit(index, np.round(index / rate, 5), 1)[0] * rate - 1)
    assert np.median(np.abs(ours)) < np.median(np.abs(theirs)) / 2


def test_slight_jitter_passes_with_a_note(read):
    times = (np.arange(500) + np.random.default_rng(3).uniform(-0.02, 0.02, 500)) / 1e3
    capture = read(table(times))
    assert capture.rate == 1e3
    assert "jitter" in capture.notes[0]


def test_times_win_over_a_stated_rate_with_a_note(read):
    capture = read(["Sample rate,5000", *table(np.arange(50) / 1e3)])
    assert capture.rate == 1e3
    assert "5000" in capture.notes[0]


def test_a_stated_rate_stands_in_for_times_with_too_few_digits(read):
    lines = ["Sample Interval,4e-6", *table(np.arange(200) * 4e-6 - 4, "{:.2E}")]
    capture = read(lines)
    assert capture.rate == 250e3
    assert "rounded" in capture.notes[0]
    with pytest.raises(ValueError, match="row 73"):
        read(["Sample Interval,1e-3", *table(np.r_[0:70, 71:200] / 1e3, "{:.3f}")])


def test_uneven_times_can_be_ignored(read):
    capture = read(table(np.arange(50) ** 2), ignore_times=True)
    assert (capture.samples.tolist(), capture.rate) == (VALUES[:50].tolist(), None)


def test_times_of_day_pass_midnight(read):
    lines = [f"23:59:{k},{k % 7}" for k in range(40, 60)]
    assert read(lines + [f"00:00:{k:02},{k % 7}" for k in range(20)]).rate == 1


def test_a_counter_may_overflow_but_not_skip(read):
    lines = ["n,x"] + [f"{k % 256},{VALUES[k]}" for k in range(600)]
    assert len(read(lines).samples) == 600
    with pytest.raises(ValueError, match="row 302"):
        read(lines[:301] + lines[302:])


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["time,x"], "no table"),
        (["time (ms),x"] + [f"{20 * k}," for k in range(40)], "no column of samples"),
        (
            ["t,a,b"] + [f"{k},({k % 5}),{k % 3}" if k % 2 else f"{k},1,(2)" for k in range(40)],
            "row",
        ),
        (["n,adc"] + [f"{k}," for k in range(40)], "no column of samples"),
        (["gain 1"] * 4100 + ["0.5,0.25"] * 5000, "changes at row 4101"),
        (["Dear reader,", "this is a letter."], "no table"),
        ([f"{k % 5},{25 * (k % 3 + 1)}" for k in range(40)], "decimal comma"),
        (["t,x"] + [f"0,{k:03},1,{k % 7}" for k in range(40)], "twice as many"),
        (["x"] + ["998", "1.002", "987"] * 9, "thousands"),
        ([f"{'xy'[k % 2]}: {k % 7}" for k in range(40)], "take turns"),
        (["Frequency (Hz),dBV"] + [f"{10 * k},{-k % 7}" for k in range(40)], "spectrum"),
        (table(np.arange(30) / 1e3) * 2, "row 33"),
        (["\x00\x01\x02\x03" * 50], "dtype"),
        ([",".join(["1"] * 5000)] * 20, "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(read, lines, cause):
    with pytest.raises(ValueError, match=cause) as error:
        read(lines)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"channel": "y"}, "no channel 'y'; the file has x"),
        ({"channel": 0}, "count from 1"),
        ({"start": 30}, "only 30 samples"),
        ({"start": 10, "count": 21}, "only 20 samples"),
        ({"start": -1}, "start"),
        ({"count": 0}, "count"),
        ({"iq": True}, "channel for Q"),
    ],
)
def test_bad_requests(read, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        read(table(np.arange(30)), **keywords)


@settings(derandomize=True, deadline=None, max_examples=120)
@given(
    seed=st.integers(0, 2**32),
    count=st.integers(20, 80),
    scale=st.sampled_from([1e-9, 1.0, 1e9]),
    rate=st.floats(1e-2, 1e10),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    channels=st.integers(1, 3),
    titled=st.booleans(),
    preamble=st.sampled_from([[], ["# run 7"], ["Gain\t10", "Points\t64", ""]]),
    trailing=st.booleans(),
)
@example(
    seed=0,
    count=20,
    scale=1e-9,
    rate=0.5,
    dialect=" ,",
    channels=1,
    titled=False,
    preamble=[],
    trailing=False,
)
def test_any_table_comes_back(
    read, seed, count, scale, rate, dialect, channels, titled, preamble, trailing
):
    assume(titled or rate != 1)  # an untitled 0, 1, 2 is an index
    values = scale * np.random.default_rng(seed).normal(size=(count, channels))
    cells = [["t", *"abc"[:channels]]] * titled
    cells += [[repr(k / rate), *map(repr, row)] for k, row in enumerate(values.tolist())]
    delimiter, decimal = dialect
    lines = [line.replace("\t", delimiter) for line in preamble]
    lines += [delimiter.join(row).replace(".", decimal) + delimiter * trailing for row in cells]
    capture = read(lines, channel=channels)
    assert capture.samples.tolist() == values[:, -1].tolist()
    assert capture.rate == pytest.approx(rate, rel=1e-12)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.integers(0, 29), st.integers(0, 16), st.text('019.,;e-+j:" \t\n#xV', max_size=4))
def test_the_quick_loader_agrees_with_the_careful_one_on_damaged_rows(read, row, at, damage):
    lines = table(np.arange(30) / 1e3)
    lines[row] = lines[row][:at] + damage + lines[row][at + 1 :]

    def outcome():
        try:
            capture = read(lines)
        except ValueError as error:
            return str(error)
        return capture.samples.tolist(), capture.rate

    quick = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loader._Loader, "quickly", lambda *_: None)
        assert outcome() == quick
