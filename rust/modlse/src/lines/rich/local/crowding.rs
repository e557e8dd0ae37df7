//! What sources pay, in nats, for lying together, as few real ones do what they then can.

use std::f64::consts::PI;

use super::super::super::criterion::{overlap_price, satellite_price};
use super::window::Window;
use crate::lines::source::{LEAST_DEGREE, Source};
use crate::math::{add_multiple, energy, inner};

/// For each neper by which the energy of all exceeds that of their sum. Steady lines may cancel by
/// chance, but more often they only imitate something else.
const CANCELLING: f64 = 2.0;
/// Shaped sources can cancel anything, and hide energy where it is not weighed. So they may have
/// only this many times the energy of their sum with another, and of the record in their bins.
const MOST_CANCELLED: f64 = 4.0;
/// The share of its bins that a series may have in common with another: where both reach, nothing
/// says which is which.
const MOST_SHARED: f64 = 0.25;
/// The share of its energy that a source must have in the window, where it is weighed. Only a series,
/// or a line that reaches this many bins, can have less.
const LEAST_INSIDE: f64 = 0.7;
const WIDE: f64 = 4.0;
/// More than any fit can gain.
pub(super) const FORBIDDEN: f64 = 1e5;

/// `signals` are those of the `sources`, in any orthonormal basis.
pub(super) fn crowding_price(sources: &[Source], signals: &[Vec<f64>], window: &Window) -> f64 {
    let shaped = sources.iter().filter(|source| !source.is_steady()).map(Source::power);
    let mut excess = (shaped.sum::<f64>() / (MOST_CANCELLED * window.capacity)).max(1.0);
    for source in sources.iter().filter(|source| source.hill().is_none()) {
        if window.is_on_hill(source.bins) {
            excess *= MOST_CANCELLED;
        }
        if !source.is_baseline() {
            // A series that reaches 0 Hz cannot be told from the baseline.
            excess *= (source.degree() as f64 / PI / source.bins.abs()).max(1.0);
        }
        if source.degree() > 0 || source.reach() > WIDE {
            excess *= (LEAST_INSIDE / window.share_inside(source)).max(1.0);
        }
    }
    let Some(first) = signals.first() else { return forbidding(excess) };
    let mut sum = vec![0.0; first.len()];
    let energies: Vec<f64> = signals.iter().map(|signal| energy(signal)).collect();
    for (i, a) in sources.iter().enumerate() {
        add_multiple(&mut sum, 1.0, &signals[i]);
        for (j, b) in sources.iter().enumerate().take(i) {
            let (apart, both) = ((a.bins - b.bins).abs(), energies[i] + energies[j]);
            if !(a.is_steady() && b.is_steady()) {
                excess *= (both
                    / (MOST_CANCELLED * (both + 2.0 * inner(&signals[i], &signals[j]))))
                .max(1.0);
            }
            let (narrower, reach) =
                (a.degree().min(b.degree()), (a.degree() + b.degree()) as f64 / PI);
            if narrower >= LEAST_DEGREE {
                excess *= ((reach - apart) / (MOST_SHARED * 2.0 * narrower as f64 / PI)).max(1.0);
            }
        }
    }
    let lines = sources.iter().filter(|source| !source.is_baseline());
    let lines: Vec<_> = lines.map(|line| (line.bins, line.power())).collect();
    let poles = Vec::from_iter(sources.iter().map(|own| (own.bins, own.decay.unwrap_or(0.0))));
    let cancelled = (energies.iter().sum::<f64>() / energy(&sum)).max(1.0).ln();
    forbidding(excess) + CANCELLING * cancelled + overlap_price(&poles) + satellite_price(&lines)
}

/// For limits that are passed by this factor in all. It falls as they are neared, to show the way.
fn forbidding(excess: f64) -> f64 {
    if excess > 1.0 { FORBIDDEN * (1.0 + excess.min(f64::MAX).ln()) } else { 0.0 }
}
