"""Picks a channel, or an I/Q pair, by name or number."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from modlse_rs._arrays import Samples

from ._source import Request, Source, held, pair

_NUMBERED = re.compile(
    r"(?:ch|chan|channel|kanal|canal|voie|c|a|ai|adc|in)?[ _]?(\d{1,4})(?:[^\d.].*)?"
)
_IQ_WORDS = [("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary")]
_IQ_WORDS += [("inphase", "quadrature"), ("phase", "quadrature")]


@dataclass(frozen=True)
class Choice:
    """One position among the channels, or two for I and Q."""

    positions: tuple[int, ...]
    name: str
    notes: list[str]


def numbered(count: int) -> tuple[str, ...]:
    return tuple(str(number + 1) for number in range(count))


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(names[:8]) + more


def choose(names: Sequence[str], request: Request) -> Choice:
    positions: tuple[int, ...]
    if request.channel is None:
        positions = iq_pair(names) or (0,)
    else:
        positions = (find(names, request.channel),)
    if request.iq and len(positions) == 1:
        if positions[0] + 1 == len(names):
            raise ValueError(f"iq needs a channel for Q after channel {names[-1]}; there is none")
        positions = (positions[0], positions[0] + 1)
    name = " + j ".join(names[position] for position in positions)
    others = [other for position, other in enumerate(names) if position not in positions]
    notes = []
    if others and request.channel is None:
        notes.append(f"read channel {name}; the file also has {listed(others)} (pick with channel)")
    return Choice(positions, name, notes)


def open_channels(
    names: Sequence[str], values: Callable[[int], Samples], request: Request
) -> tuple[Source, int]:
    """For a file that is read whole. It also gives the position of the channel that was chosen."""
    choice = choose(names, request)
    parts = [np.asarray(values(position), np.float64) for position in choice.positions]
    if len(parts[0]) != len(parts[-1]):
        raise ValueError(f"I and Q differ in length: {len(parts[0])} and {len(parts[-1])}")
    source = held(pair(*parts) if len(parts) == 2 else parts[0], request)
    source.channel, source.channels, source.notes = choice.name, tuple(names), choice.notes
    return source, choice.positions[0]


def open_only_channel(samples: Samples, request: Request) -> Source:
    """For a file that is read whole, and has one channel with no name."""
    choose(numbered(1), replace(request, iq=request.iq and samples.dtype.kind != "c"))
    return held(samples, request)


def find(names: Sequence[str], channel: int | str) -> int:
    """A name wins, then the number in a name such as CH2, then the position, from 1."""
    wanted = str(channel).strip()
    if isinstance(channel, str) and names.count(wanted) == 1:
        return names.index(wanted)
    plain = [_plain(name) for name in names]
    for key in (_plain(wanted), _plain(re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", wanted))):
        if plain.count(key) == 1:
            return plain.index(key)
        if plain.count(key) > 1:
            raise ValueError(f"several channels are named {wanted!r}; pick one by its number")
    if wanted.isdecimal():
        matches = [_NUMBERED.fullmatch(name) for name in plain]
        numbers = [int(match[1]) if match else None for match in matches]
        if numbers.count(int(wanted)) == 1:
            position = numbers.index(int(wanted))
            # Beside a name with no number, such as Math, only CH2 is sure to mean channel 2.
            if len(set(numbers) - {None}) == len(names) or plain[position].startswith("ch"):
                return position
        if 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
    else:
        # A part of one name, such as `B` of `Kanal B` or `CH2` of `CH2_Voltage`.
        part = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])", re.IGNORECASE)
        holders = [position for position, name in enumerate(names) if part.search(name)]
        if wanted and len(holders) == 1:
            return holders[0]
    raise ValueError(
        f"there is no channel {wanted!r}; the file has {listed(names)} (numbers count from 1)"
    )


def iq_pair(names: Sequence[str]) -> tuple[int, int] | None:
    """Two channels whose names differ only as I and Q do, such as `rx_I` and `rx_Q`."""
    words = [re.findall(r"[^\W\d_]+|\d+", name.lower().replace("in-", "in")) for name in names]
    for position, name in enumerate(words):
        for real, imaginary in _IQ_WORDS:
            twin = [imaginary if word == real else word for word in name]
            if real in name and twin in words:
                return position, words.index(twin)
    return None


def _plain(name: str) -> str:
    return "".join(name.casefold().split())
