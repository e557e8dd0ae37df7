//! Judges a row under a prior that other rows have given.
//!
//! With the frequencies known, every rival of a block is a vector of one lattice. Each step of its
//! reduced basis is weighed, whether it is a slip, a ramp, a cycle or none of those.

use std::f64::consts::{E, TAU};

use crate::Sample;
use crate::acquire::Bootstrap;
use crate::converter::{Hypothesis, Record, Stretch};
use crate::decode::{Evidence, Risk, Rival, by_lines};
use crate::lines::Model;
use crate::math::{gaussian_nats, mean, nearest};

/// What a prior says of one block.
pub(crate) struct Weighing {
    /// How much likelier its samples are under the prior, at its best scale, than as uniform noise.
    pub nats: f64,
    /// What the rivals add to that, if the counts are left open.
    pub by_rivals: f64,
    pub risk: Risk,
}

/// For the block at `start` of a whole row.
pub(crate) fn in_lattice<T: Sample>(
    record: &Record<'_, T>,
    row: &Stretch<T>,
    (prior, start): (&Bootstrap<T>, usize),
) -> Option<Weighing> {
    let has_weight =
        |m: &usize| !record.lacks(start + m) && row.glitches.binary_search(&(start + m)).is_err();
    let places: Vec<usize> = (0..prior.len()).filter(has_weight).collect();
    (2 * places.len() > prior.len()).then_some(())?;
    let own = if places.len() < prior.len() { Some(prior.lattice_at(&places)?) } else { None };
    let lattice = own.as_ref().unwrap_or(&prior.block);
    let mut values: Vec<T> = places.iter().map(|m| row.samples[start + m]).collect();
    let level = nearest(mean(&values));
    values.iter_mut().for_each(|value| *value -= level);
    let errors = lattice.errors(&values);
    // A constant is no rival.
    let is_rival = |k: &usize| lattice.steps[*k].iter().any(|&count| count != lattice.steps[*k][0]);
    let levels: Vec<usize> = (0..places.len()).filter(is_rival).collect();
    let parts = (levels.len() * T::PARTS) as f64;
    let misfit: f64 = levels.iter().map(|&k| errors[k].power() / lattice.heights[k].powi(2)).sum();
    let volume: f64 = levels.iter().map(|&k| lattice.heights[k]).map(f64::ln).sum();
    let nats = -0.5 * parts * (TAU * E * misfit.max(1e-6) / parts).ln() - T::PARTS as f64 * volume;
    // The scale is fitted anew for each rival, but is never under the prior's own.
    let misfit = misfit.max(levels.len() as f64);
    let odds_at = |k: usize| {
        let unit = misfit * lattice.heights[k].powi(2);
        let each = |error: &f64| (1.0 + (1.0 - 2.0 * error.abs()) / unit).max(1e-9);
        let odds = T::parts(&errors[k..=k]).iter().map(|own| 2.0 * each(own).powf(-0.5 * parts));
        odds.sum::<f64>()
    };
    let rivals = Vec::from_iter(
        levels.iter().map(|&k| (k, odds_at(k))).filter(|own| own.1 >= 1e-9 || own.1.is_nan()),
    );
    // Only the likeliest is ever named, and a name takes long to find.
    let likeliest = rivals.iter().rev().max_by(|a, b| a.1.total_cmp(&b.1));
    let kind = likeliest.map(|own| kind_of(&lattice.steps[own.0], &places, start));
    let by_rivals = |&k: &usize| {
        let variance = misfit / parts * lattice.heights[k].powi(2);
        T::parts(&errors[k..=k]).iter().map(|&error| all_counts(error, variance)).sum::<f64>()
    };
    Some(Weighing {
        nats,
        by_rivals: levels.iter().map(by_rivals).sum(),
        risk: rivals.iter().filter_map(|own| Some(Risk::of(kind?, own.1))).sum(),
    })
}

/// The evidence for a whole row, from that of a block of this `size`. Its lines' frequencies have
/// a `price`, in nats.
pub(crate) fn by_shared_lines<T: Sample>(
    (row, fit): (&Hypothesis<'_, T>, Model),
    (block, size): (&Weighing, usize),
    price: f64,
) -> Evidence {
    let (variance, own) = (fit.variance::<T>(), by_lines(row, fit));
    let beyond = (row.len() - size).saturating_sub(row.record.left_out_count()) * T::PARTS;
    let beyond = gaussian_nats(beyond, variance, row.record.straightness().variance());
    Evidence { nats: block.nats + beyond - price, ..own }
}

/// In nats, how much the density of a Gaussian `error` gains when it is wrapped.
fn all_counts(error: f64, variance: f64) -> f64 {
    /// In folds squared. A wrapped Gaussian is uniform over the second, and itself under the first.
    const WRAPS: (f64, f64) = (0.004, 0.25);
    match variance {
        _ if variance < WRAPS.0 => 0.0,
        _ if variance > WRAPS.1 => 0.5 * ((TAU * variance).ln() + error * error / variance),
        _ => {
            let odds = |count: f64| (-count * (count + 2.0 * error) / (2.0 * variance)).exp();
            [-1.0, 0.0, 1.0].map(odds).iter().sum::<f64>().ln()
        }
    }
}

/// What to call the rival that adds these `counts` at some `places` from `start`.
fn kind_of<T: Sample>(counts: &[T], places: &[usize], start: usize) -> Rival {
    let repeats = |&period: &usize| {
        let twin = |m: usize| places.binary_search(&(m + period)).ok().map(|k| counts[k]);
        places.iter().zip(counts).all(|(&m, &count)| twin(m).is_none_or(|twin| twin == count))
    };
    let slope = |k: usize| (counts[k] - counts[k - 1]) / (places[k] - places[k - 1]) as f64;
    let first = counts.iter().position(|&count| count != counts[0]).unwrap_or(0);
    match (2..=places.len() / 2).find(repeats) {
        Some(period) => Rival::Cycle(period),
        None if (2..places.len()).all(|k| slope(k) == slope(1)) => Rival::Ramp,
        None => Rival::Slip(start + places[first]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::converter::Scale;
    use crate::math::Covariance;
    use crate::math::test_signals::{tones, wrapped};

    fn doubt(omega: f64, noise: f64) -> Option<Rival> {
        let truth: Vec<f64> = tones(&[(omega, 5.0)], 24, noise);
        let floor = noise * noise;
        let covariance = Covariance::white(24, floor).with_tones(&[(omega, 12.0)], 1e-3, floor);
        let (given, prior) = (wrapped(&truth), Bootstrap::new(covariance).unwrap());
        let record = Record::new(&given, Scale::unit());
        in_lattice(&record, &Stretch::new(0, truth), (&prior, 0)).unwrap().risk.doubt()
    }

    #[test]
    fn a_short_row_is_sure_unless_it_is_noisy_or_ties() {
        assert_eq!(doubt(0.97, 0.01), None);
        assert!(doubt(0.97, 0.13).is_some());
        assert_eq!(doubt(TAU / 4.0, 0.01), Some(Rival::Cycle(4)));
    }
}
