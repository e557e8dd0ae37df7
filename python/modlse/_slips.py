"""Answers the keywords that other libraries take with the one that is meant here."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_TIMES_FIRST = "give the samples alone, with no times, as in estimate(y, rate=1 / (t[1] - t[0]))"
_CURES = {
    name: cure
    for names, cure in {
        "fs Fs sr sfreq samplerate sample_rate sampling_rate": "give rate, in samples a second",
        "dt d ts delta interval": "give rate, which is 1 over the time between samples",
        "t time times": _TIMES_FIRST,
        "period discont": "give threshold, which is half the period of the folds; or use unwrap",
        "axis": "for one record a row, use estimate_many or estimate_channels; or use unwrap",
        "window nperseg nfft noverlap detrend": "lines are fitted, so none of that is needed",
        "minimum_frequency maximum_frequency": "give band, as (low, high) in Hz",
    }.items()
    for name in names.split()
}


def naming_keywords(call: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    @wraps(call)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        _check_keywords(keywords)
        return call(*arguments, **keywords)

    return checked


def naming_the_cure(call: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The same, and for times that are given where the one threshold belongs."""

    @wraps(call)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        _check_keywords(keywords)
        second = arguments[1] if len(arguments) > 1 else None
        if hasattr(second, "__len__") and not isinstance(second, str) and _size(second) > 1:
            raise TypeError(f"the second argument is the threshold, one number; {_TIMES_FIRST}")
        return call(*arguments, **keywords)

    return checked


def _check_keywords(names: Iterable[str]) -> None:
    for name in names:
        if name in _CURES:
            raise TypeError(f"there is no keyword {name!r}; {_CURES[name]}")


def _size(values: Any) -> int:
    """An array with no axes has a `__len__` that raises."""
    return int(values.size if hasattr(values, "size") else len(values))
