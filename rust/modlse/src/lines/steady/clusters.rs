//! Tells lines that are tones from lines that only imitate something else.

use super::fit::Fit;
use super::line::{Line, bins_apart};
use super::normal::grams;
use crate::Sample;
use crate::math::Sort;

/// The least distance between lines, in bins, when the noise is white.
pub(crate) const FINE_GAP: f64 = 0.08;
/// How many times the energy of their sum the lines of a cluster may hold.
const MOST_CANCELLATION: f64 = 12.0;

pub(crate) fn is_credible<T: Sample>(fit: &Fit) -> bool {
    !is_crowded(fit) && !is_held_apart(fit) && cancellation::<T>(fit) <= MOST_CANCELLATION
}

/// Whether a line rests on the gap to another. It is then at no minimum, and has no error bars.
fn is_held_apart(fit: &Fit) -> bool {
    /// In gaps. A line that closes in takes ever shorter steps, and stops short by up to this.
    const RESTING: f64 = 1.15;
    let rests = |(k, line): (usize, &Line)| {
        let is_near = |other: &Line| {
            (line.free || other.free)
                && bins_apart(line.omega, other.omega, fit.count) < RESTING * FINE_GAP
        };
        fit.lines[..k].iter().any(is_near)
    };
    fit.lines.iter().enumerate().any(rests)
}

/// The tones in order of frequency, split wherever two are over `gap` bins apart.
fn clusters(fit: &Fit, gap: f64) -> Vec<Vec<Line>> {
    let mut tones = fit.tones().to_vec();
    tones.sort_rising(|own| own.omega);
    tones
        .chunk_by(|a, b| bins_apart(a.omega, b.omega, fit.count) < gap)
        .map(<[Line]>::to_vec)
        .collect()
}

/// The largest ratio, over clusters, of the lines' own energy to the energy of their sum.
fn cancellation<T: Sample>(fit: &Fit) -> f64 {
    let ratio = |mut lines: Vec<Line>| {
        let own: f64 = lines.iter().map(|line| line.gain.norm_sqr()).sum();
        // Slow lines may cancel against the offset, so their mean does not count.
        lines.push(Line::pinned(0.0));
        let (last, mut joint) = (lines.len() - 1, 0.0);
        let parts: [fn(&Line) -> f64; 2] = [|line| line.gain.re, |line| line.gain.im];
        let grams = grams::<T>(&lines, fit.count);
        for (gram, part) in [&grams[0], &grams[1]].into_iter().zip(parts) {
            let row =
                |i: usize| (0..last).map(|j| gram.lines[(i, j)] * part(&lines[j])).sum::<f64>();
            joint += (0..last).map(|i| part(&lines[i]) * row(i)).sum::<f64>();
            if last > 1 {
                joint -= row(last).powi(2) / fit.count as f64;
            }
        }
        own * (fit.count * T::PARTS) as f64 / 2.0 / joint.max(1e-300)
    };
    clusters(fit, 1.0).into_iter().filter(|lines| lines.len() > 1).map(ratio).fold(1.0, f64::max)
}

/// Lines about a bin apart can describe anything, so a run of them describes nothing. Three within
/// half a bin, or two as close as they may come, describe one tone that wavers.
fn is_crowded(fit: &Fit) -> bool {
    let within = |lines: &[Line], size: usize, bins: f64| {
        lines
            .windows(size)
            .any(|run| bins_apart(run[0].omega, run[size - 1].omega, fit.count) < bins)
    };
    let is_crowd = |lines: &Vec<Line>| {
        lines.len() > 4 || within(lines, 3, 0.5) || within(lines, 2, 1.25 * FINE_GAP)
    };
    clusters(fit, 1.6).iter().any(is_crowd)
}
