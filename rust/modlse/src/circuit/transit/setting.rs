//! Seeks the outline of a fold, and the smoothness of the signal, that give the shortest code.

use std::cmp::Ordering;

use log::debug;

use super::super::fit::Guess;
use super::super::outline::Outline;
use super::beam::Setting;
use crate::math::{busiest, work};

/// The samples on which settings are tried.
const WINDOW: usize = 256;
/// In folds, the fourth derivatives that are tried first.
const DRIVES: [f64; 2] = [2e-4, 3e-3];
/// In nats a sample. A signal that is coded no better than this is too rough to show its folds.
const LEAST_NATS: f64 = 0.3;
/// The fewest folds that can show a response.
const LEAST_FOLDS: usize = 4;

/// The signal behind some `folded` samples, and the outline of a fold. `None` if no smooth signal
/// with such folds explains them.
pub(crate) fn decode_transits(folded: &[f64]) -> Option<(Guess, Outline)> {
    /// The outlines whose settings are refined.
    const REFINED: usize = 2;
    let window = &folded[busiest(folded, WINDOW)];
    let starts = starts(window).into_iter().take(REFINED);
    let (nats, best) = starts.map(|start| refined(start, window)).max_by(by_nats)?;
    debug!("folds in transit: {nats:.2} nats a sample with {best:.4?}");
    (nats > LEAST_NATS).then(|| (best.decode(folded).0, best.outline))
}

/// Whether the first step of [`decode_transits`] gives it hope.
pub(crate) fn shows_transits(folded: &[f64]) -> bool {
    !starts(&folded[busiest(folded, WINDOW)]).is_empty()
}

/// The usual outlines that do clearly better than noise, and than instant folds; best first.
fn starts(folded: &[f64]) -> Vec<Scored> {
    /// In nats a sample.
    const CLEARLY: f64 = 0.1;
    let first =
        |outline: Outline, drive: f64| Setting { outline, drive, noise: 0.015, misfit: 0.1 };
    let instant = |drive: f64| first(Outline::ramp(0.0, 1e-6), drive).decode(folded).1;
    let to_beat = DRIVES.map(instant).into_iter().fold(0.0, f64::max) / folded.len() as f64;
    let best = |outline: Outline| {
        DRIVES.into_iter().filter_map(|drive| scored(first(outline, drive), folded)).max_by(by_nats)
    };
    let mut starts = Vec::from_iter(Outline::USUAL.into_iter().filter_map(best));
    starts.retain(|start| start.0 > to_beat + CLEARLY);
    starts.sort_by(|a, b| by_nats(b, a));
    starts
}

/// A setting, after the nats a sample that it gives.
type Scored = (f64, Setting);

fn by_nats(a: &Scored, b: &Scored) -> Ordering {
    a.0.total_cmp(&b.0)
}

fn scored(setting: Setting, folded: &[f64]) -> Option<Scored> {
    let (guess, nats) = work::is_left().then(|| setting.decode(folded))?;
    let folds = guess.signal.windows(2).filter(|pair| pair[0].round() != pair[1].round());
    (folds.count() >= LEAST_FOLDS).then_some((nats / folded.len() as f64, setting))
}

/// By coordinate descent.
fn refined(mut best: Scored, folded: &[f64]) -> Scored {
    const MOST_ROUNDS: usize = 4;
    /// Each moves a setting one way or the other.
    const CHANGES: [fn(Setting, f64) -> Setting; 5] = [
        |old, way| Setting { outline: old.outline.stretched(1.2f64.powf(way)), ..old },
        |old, way| Setting { outline: old.outline.delayed(0.12 * way), ..old },
        |old, way| Setting { noise: old.noise / 2f64.powf(way), ..old },
        |old, way| Setting { misfit: old.misfit / 1.7f64.powf(way), ..old },
        |old, way| Setting { drive: old.drive / 2.5f64.powf(way), ..old },
    ];
    for _ in 0..MOST_ROUNDS {
        let before = best.1;
        for change in CHANGES {
            let mut tried =
                [1.0, -1.0].into_iter().filter_map(|way| scored(change(best.1, way), folded));
            best = tried.find(|other| other.0 > best.0).unwrap_or(best);
        }
        if best.1 == before {
            break;
        }
    }
    best
}
