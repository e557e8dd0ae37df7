//! The order in which the sources of seeds are tried: cheapest first.

use crate::Sample;
use crate::acquire::{Bank, Source};

/// In samples.
const FIRST_BLOCK: usize = 40;

/// The first rounds, which are tried whatever the effort.
pub(super) const OPENING: [Source; 5] = [
    Source::Guesses,
    Source::PriorsAtStart { block: FIRST_BLOCK },
    Source::Annihilators,
    Source::Priors { bank: Bank::Wide, block: FIRST_BLOCK, starts: 6 },
    Source::Unwrapping,
];

/// Makes this thread's plans for those rounds.
pub(crate) fn prepare<T: Sample>(band: Option<(f64, f64)>) {
    Bank::Wide.plans::<T>(band, FIRST_BLOCK).for_each(drop);
}

/// A source that comes back, first in round `first` and then after each `period` of rounds.
struct Recurring {
    first: usize,
    period: usize,
    source: Source,
}

/// They suit heavy noise, in which only a lucky start holds, and take a few of the rounds that
/// otherwise go to annihilating filters. Real samples have half the parts, and need longer blocks.
const fn recurring(parts: usize) -> [Recurring; 5] {
    const fn priors(bank: Bank, block: usize, starts: usize) -> Source {
        Source::Priors { bank, block, starts }
    }
    [
        Recurring { first: 8, period: 96, source: priors(Bank::High, 8 + 32 / parts, 4) },
        Recurring { first: 9, period: 48, source: priors(Bank::Wide, 24, 24) },
        Recurring { first: 10, period: 12, source: priors(Bank::Close, 8 + 48 / parts, 16) },
        Recurring { first: 19, period: 96, source: Source::Harmonics },
        Recurring { first: 33, period: 48, source: priors(Bank::Wide, 40, 24) },
    ]
}

/// The rounds by whose end the first filters have had their turn. A merely plausible unfolding
/// waits for them, and so do the pairs of tones that might break a tie, which are many.
pub(super) const CAREFUL_ROUNDS: usize = 8;

/// The sources of a round, from 0, for samples of so many `parts`.
pub(super) fn sources(round: usize, parts: usize) -> impl Iterator<Item = Source> {
    let due = recurring(parts).into_iter().find(|each| round % each.period == each.first);
    let main = OPENING.get(round).copied().or(due.map(|each| each.source));
    let ties = Source::TiedRivals { pairs: round + 1 >= CAREFUL_ROUNDS };
    [main.unwrap_or(Source::Annihilators), if round == 0 { Source::Remembered } else { ties }]
        .into_iter()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_recurring_source_hides_another_and_filters_get_most_rounds() {
        let mains: Vec<Source> = (0..96).filter_map(|round| sources(round, 2).next()).collect();
        assert_eq!(mains[..OPENING.len()], OPENING);
        for Recurring { period, source, .. } in recurring(2) {
            assert_eq!(mains.iter().filter(|&&main| main == source).count(), 96 / period);
        }
        assert!(mains.iter().filter(|&&main| main == Source::Annihilators).count() > 71);
    }
}
