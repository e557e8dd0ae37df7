//! Whole-number sequences are invisible after folding. This picks the simplest unfolding among
//! those that differ by a polynomial or a periodic sequence, and finds when there is a tie.

mod periods;
mod ramps;
mod sparsest;

use std::f64::consts::TAU;

use num_complex::Complex64;

pub(super) use periods::suspect_periods;
pub(super) use sparsest::{shared_spectrum, sparsest_cycles};

use crate::Sample;

/// Rivals are judged on this many samples; on more only if those leave a tie.
const WINDOWS: [usize; 2] = [2048, 65_536];

/// Rewrites `samples` as their simplest rival. Returns the period of a rival that ties with it;
/// a period of 1 stands for a ramp.
pub(crate) fn simplify<T: Sample>(samples: &mut [T], work: &mut usize) -> Option<usize> {
    let ramp_ties = ramps::remove(samples, samples.len().min(WINDOWS[1]), work);
    let mut tie = None;
    for window in WINDOWS {
        let window = window.min(samples.len());
        *work += 60 * window;
        tie = periods::remove(samples, window, work);
        if tie.is_none() || window == samples.len() {
            break;
        }
    }
    tie.or(ramp_ties.then_some(1))
}

/// The mean of values that are known only modulo 1.
pub(crate) fn circular_mean<T: Sample>(values: &[T]) -> T {
    let phase = |part: usize| {
        let parts = T::parts(values).iter().skip(part).step_by(T::PARTS);
        parts.map(|value| Complex64::cis(TAU * value)).sum::<Complex64>().arg() / TAU
    };
    T::narrow(Complex64::new(phase(0), phase(1)))
}
