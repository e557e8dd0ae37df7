//! A peak of a spectrum, at which a line may start.

use std::f64::consts::{PI, TAU};

use super::super::line::bins_apart;
use crate::Sample;
use crate::math::wrap;

#[derive(Clone, Copy)]
pub(crate) struct Peak {
    pub omega: f64,
    /// Scaled so that white noise has its variance as its mean.
    pub power: f64,
}

/// A real line cannot start on its own mirror image.
pub(crate) fn clear_of_edges<T: Sample>(omega: f64, count: usize) -> f64 {
    let margin = 0.3 * TAU / count as f64;
    if T::PARTS == 1 { omega.clamp(margin, PI - margin) } else { TAU * wrap(omega / TAU) }
}

/// Whether `peak` stands clear of the sidelobes of all `stronger` peaks.
pub(crate) fn stands_clear(peak: &Peak, stronger: &[Peak], count: usize) -> bool {
    let mut leakage = 0.0;
    for other in stronger {
        let apart = bins_apart(peak.omega, other.omega, count);
        if apart < 1.8 {
            return false;
        }
        let envelope = count as f64 * (PI * apart / count as f64).sin();
        leakage += other.power / (envelope * envelope);
    }
    peak.power > 9.0 * leakage
}
