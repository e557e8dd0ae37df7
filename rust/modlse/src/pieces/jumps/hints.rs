//! Where a fit of lines suggests a small jump.

use num_complex::Complex64;

use crate::Sample;
use crate::lines::{Line, Model, Tone, bins_apart, refit};
use crate::math::phasors;

/// In bins: a step in phase gives a line a sideband each side within the first, and has little
/// left beyond the second.
const SIDEBANDS: f64 = 3.0;
const CLEAR: f64 = 6.0;
/// The other lines that are taken off.
const MOST_OTHERS: usize = 16;
/// In samples, the length compared on each side of a step.
const REACH: usize = 12;

/// Whether the fit looks like one made across a small jump.
pub(super) fn has_sidebands(fit: &Model) -> bool {
    let Some(strongest) = fit.strongest() else { return false };
    let beside = |tone: &&Tone| bins_apart(tone.omega, strongest.omega, fit.count) < SIDEBANDS;
    !fit.is_plain() || fit.tones.iter().filter(beside).count() > 2
}

/// Where the strongest line fits worst, and where its miss changes most, as at a step in phase.
pub(super) fn phase_steps<T: Sample>(samples: &[T], fit: &Model) -> [usize; 2] {
    let (strongest, all) = (fit.strongest(), fit.steady_lines());
    let apart =
        |line: &Line| strongest.map_or(0.0, |top| bins_apart(line.omega, top.omega, fit.count));
    let own = all[1..].iter().filter(|line| apart(line) == 0.0);
    let others = all[1..].iter().filter(|line| apart(line) > CLEAR).take(MOST_OTHERS);
    let lines = all[..1].iter().chain(own).chain(others);
    let residual = refit(samples, lines.copied().collect()).residual(samples);
    let omega = strongest.map_or(0.0, |line| line.omega);
    // Running sums of the power, and of what is left at the line's frequency. Only the latest are kept,
    // as the record may be long.
    const KEPT: usize = 2 * REACH + 1;
    let (mut sums, mut tops) = ([(0.0, Complex64::ZERO); KEPT], [(f64::MIN, 0); 2]);
    let turns = phasors(Complex64::ONE, Complex64::cis(-omega));
    for (count, (sample, turn)) in (1..).zip(residual.iter().zip(turns)) {
        let last = sums[(count - 1) % KEPT];
        let end = (last.0 + sample.power(), last.1 + sample.widen() * turn);
        sums[count % KEPT] = end;
        let Some(first) = count.checked_sub(2 * REACH) else { continue };
        let (start, middle) = (sums[first % KEPT], sums[(first + REACH) % KEPT]);
        let scores = [end.0 - start.0, (end.1 - 2.0 * middle.1 + start.1).norm_sqr()];
        for (top, score) in tops.iter_mut().zip(scores) {
            *top = if score >= top.0 { (score, first + REACH) } else { *top };
        }
    }
    tops.map(|top| top.1)
}
