//! The steady lines of one record. One row cannot tell lines from whatever else they may imitate, so
//! the pursuit is watched, and stopped when its lines are no longer credible.

use std::f64::consts::PI;

use super::super::clusters::is_credible;
use super::super::fit::Fit;
use super::super::line::{BESIDE, Line, bins_apart};
use super::peak::Peak;
use super::periodogram::Lone;
use super::rounds::Pursuit;
use super::steadiness::is_steady;
use crate::Sample;
use crate::math::work;

/// More lines than this that do not stand out from their surroundings are coloured noise.
/// The first few are not asked.
const MOST_DOUBTFUL: usize = 40;
const FEW: usize = 4;
/// The rounds for which two lines may stand in for three.
const PATIENCE: usize = 3;
/// In noise powers, a peak beside a line that may be a decay or a chirp worth its price.
const SHAPE_HINT: f64 = 5.0;
/// In bins. No other line nearer than this takes up a share of a line's shape.
const ALONE: f64 = 4.0;
/// From this many samples on, the lines are first sought in a share of them.
const LONG: usize = 1 << 17;
const HEAD_SHARE: usize = 16;

/// The steady lines that the samples support, no more than `most`, resolved well inside a bin. If
/// that takes a crowd of lines, or lines that cancel, it gives the last fit that did not.
pub(crate) fn find_lines<T: Sample>(samples: &[T], most: usize) -> Fit {
    let head =
        (samples.len() >= LONG).then(|| find_lines(&samples[..samples.len() / HEAD_SHARE], most));
    pursue(samples, most, head.as_ref(), false)
}

/// The same, but it stops at the first sign of anything except steady lines, well apart, in white
/// noise. The fit is then not complete, and of no use.
pub(crate) fn plain_lines<T: Sample>(samples: &[T], most: usize) -> Fit {
    let head =
        (samples.len() >= LONG).then(|| plain_lines(&samples[..samples.len() / HEAD_SHARE], most));
    match head {
        Some(head) if !head.complete => head,
        head => pursue(samples, most, head.as_ref(), true),
    }
}

/// The offset, and the lines that the start of a long record places well enough for all of it.
/// They spare most of the large FFTs.
fn head_start<T: Sample>(head: Option<&Fit>) -> Vec<Line> {
    /// In noise powers, what a line must reach for its frequency to be good to a tenth of a bin
    /// of the whole record.
    const SURE: f64 = 3e4;
    let mut lines = vec![Line::pinned(0.0)];
    if let Some(head) = head.filter(|head| head.complete) {
        let least = SURE * head.variance::<T>() / head.count as f64;
        let is_alone = |line: &Line| {
            let near = |other: &&Line| bins_apart(other.omega, line.omega, head.count) < BESIDE;
            head.lines.iter().filter(near).count() == 1
        };
        let sure =
            head.tones().iter().filter(|line| line.gain.norm_sqr() > least && is_alone(line));
        lines.extend(sure.map(|line| Line::free(line.omega)));
    }
    lines
}

/// With `plain_only`, anything but lines well apart in white noise ends it.
fn pursue<T: Sample>(samples: &[T], most: usize, head: Option<&Fit>, plain_only: bool) -> Fit {
    let (rows, mut leftover, mut lines) = ([samples], Lone::new(samples), head_start::<T>(head));
    if plain_only && head.is_none() {
        work::charge(120 * samples.len());
        let room = most.min(samples.len() * T::PARTS / 5);
        lines.extend(leftover.clear_lines().into_iter().take(room).map(Line::free));
    }
    let mut pursuit = Pursuit::new(&rows, lines, leftover, most);
    let (mut credible, mut doubtful, mut doubted) = (pursuit.fits[0].clone(), 0, 0);
    let is_done = pursuit.grow(|own, fresh| {
        let Pursuit { fits, leftover, .. } = own;
        doubted = if is_credible::<T>(&fits[0]) { 0 } else { doubted + 1 };
        if doubted == 0 {
            credible.clone_from(&fits[0]);
        }
        let is_faint = |peak: &&Peak| peak.power < leftover.price * leftover.floor_near(peak.omega);
        doubtful +=
            fresh.iter().skip(FEW.saturating_sub(fits[0].tones().len())).filter(is_faint).count();
        let is_beside = |peak: &Peak| own.nearest_line(peak.omega) <= BESIDE;
        doubted <= PATIENCE
            && doubtful <= MOST_DOUBTFUL
            && !(plain_only && fresh.iter().any(is_beside))
    });
    if !is_done {
        return credible;
    }
    pursuit.leftover.is_settled = true;
    pursuit.prune();
    pursuit.simplify();
    let fit = pursuit.fits.swap_remove(0);
    let is_complete =
        is_credible::<T>(&fit) && (!plain_only || is_plain(samples, &fit, &pursuit.leftover));
    if is_complete { Fit { complete: true, ..fit } } else { credible }
}

/// Whether the `leftover` is white, with no sign of a shape beside any line.
fn is_plain<T: Sample>(samples: &[T], fit: &Fit, leftover: &Lone<'_, T>) -> bool {
    let most = (SHAPE_HINT * leftover.noise_left_by(fit)).max(leftover.least);
    let by_mirror = |line: &Line| {
        T::PARTS == 1 && line.free && bins_apart(line.omega, PI, fit.count) < BESIDE / 2.0
    };
    let is_cleared = |line: &Line| {
        let near = |omega: &f64| bins_apart(*omega, line.omega, fit.count) < ALONE;
        let mirror = (T::PARTS == 1).then_some(PI);
        let all = fit.lines.iter().map(|other| other.omega).chain(mirror);
        line.free
            && all.filter(near).count() == 1
            && is_steady(samples, fit, line, most / SHAPE_HINT)
    };
    // Noise alone gives one line in fifty such a peak.
    let has_shape =
        |line: &Line| by_mirror(line) || leftover.top_near(line.omega) > most && !is_cleared(line);
    !fit.lines.iter().any(has_shape) && leftover.is_white()
}
