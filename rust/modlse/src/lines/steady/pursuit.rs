//! Decides how many lines there are, and where.

use std::f64::consts::PI;

use super::super::prices::line_price;
use super::clusters::{FINE_GAP, is_credible};
use super::fit::{Fit, MOST_LINES, most_work};
use super::line::{Line, bins_apart};
use super::normal::Normal;
use super::peaks::{Leftover, Peak, stands_clear};
use super::refine::{pass_work, refine_with_normal};
use super::steadiness::is_steady;
use crate::Sample;
use crate::math::{Allowance, work};

/// More lines than this that do not stand out from their surroundings are coloured noise.
const MOST_DOUBTFUL: usize = 40;
const MOST_ROUNDS: usize = 24;
/// The passes over the samples after which lines are not credible.
const MOST_PASSES: usize = 300;

/// In bins. A peak this near a line, or the offset, may be its shape and not another line.
const BESIDE: f64 = 2.0;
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
    Pursuit::new(samples, most).run(head.as_ref(), false)
}

/// The same, but it stops at the first sign of anything except steady lines, well apart, in white
/// noise. The fit is then not complete, and of no use.
pub(crate) fn plain_lines<T: Sample>(samples: &[T], most: usize) -> Fit {
    let head =
        (samples.len() >= LONG).then(|| plain_lines(&samples[..samples.len() / HEAD_SHARE], most));
    match head {
        Some(head) if !head.complete => head,
        head => Pursuit::new(samples, most).run(head.as_ref(), true),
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

fn nearest_line(fit: &Fit, omega: f64) -> f64 {
    fit.lines.iter().map(|line| bins_apart(line.omega, omega, fit.count)).fold(f64::MAX, f64::min)
}

struct Pursuit<'a, T> {
    samples: &'a [T],
    leftover: Leftover<'a, T>,
    level: f64,
    most: usize,
    allowance: Allowance,
    passes: usize,
}

impl<'a, T: Sample> Pursuit<'a, T> {
    fn new(samples: &'a [T], most: usize) -> Self {
        let count = samples.len();
        let (leftover, level) = (Leftover::new(samples), line_price(count * T::PARTS));
        let (most, allowance) = (most.min(count * T::PARTS / 5), Allowance::of(most_work(count)));
        Self { samples, leftover, level, most, allowance, passes: 0 }
    }

    fn refine(&mut self, lines: Vec<Line>, gap: f64) -> (Fit, Normal) {
        let before = work::spent();
        let refined = refine_with_normal(self.samples, lines, gap);
        self.passes += (work::spent() - before) as usize
            / pass_work(refined.0.lines.len(), self.samples.len(), 1);
        refined
    }

    fn is_spent(&self) -> bool {
        self.passes > MOST_PASSES
            || self.passes > 30 && self.allowance.is_spent()
            || !work::is_left()
    }

    fn look_at(&mut self, fit: &Fit) {
        work::charge(120 * fit.count);
        self.leftover.update(fit);
    }

    /// The energy that a line must explain in noise of a given power.
    fn price(&self, noise: f64) -> f64 {
        (self.level * noise).max(self.leftover.least) * 2.0 / T::PARTS as f64
    }

    /// The noise power that a fit leaves, raised for the doubt in it when few samples are spare.
    fn noise_of(&self, fit: &Fit) -> f64 {
        let spare = (fit.count * T::PARTS).saturating_sub(fit.parameters::<T>()).max(1) as f64;
        let excess = 2.0 * self.level / spare;
        fit.variance::<T>() * T::PARTS as f64 * excess.exp_m1() / excess
    }

    /// Refines, and drops the lines that are not worth their price.
    fn settle(
        &mut self,
        mut lines: Vec<Line>,
        gap: f64,
        noise: impl Fn(&Self, &Fit, f64) -> f64,
    ) -> Fit {
        loop {
            let (fit, normal) = self.refine(lines, gap);
            let margin = |k: usize| {
                normal.worth(k, &fit.lines[k]) / self.price(noise(self, &fit, fit.lines[k].omega))
            };
            let mut weak: Vec<(usize, f64)> = (1..fit.lines.len())
                .map(|k| (k, margin(k)))
                .filter(|&(_, margin)| margin < 1.0)
                .collect();
            if weak.is_empty() || self.is_spent() {
                return fit;
            }
            // Neighbours make each other look needless, so only the weakest of them goes.
            weak.sort_by(|a, b| a.1.total_cmp(&b.1));
            let mut dropped: Vec<f64> = Vec::new();
            for omega in weak.iter().map(|&(k, _)| fit.lines[k].omega) {
                if dropped.iter().all(|&other| bins_apart(omega, other, fit.count) > 3.0) {
                    dropped.push(omega);
                }
            }
            lines = fit.lines;
            lines.retain(|line| line.omega == 0.0 || !dropped.contains(&line.omega));
        }
    }

    /// With `plain_only`, anything but lines well apart in white noise ends it.
    fn run(mut self, head: Option<&Fit>, plain_only: bool) -> Fit {
        let mut lines = head_start::<T>(head);
        if plain_only && head.is_none() {
            work::charge(120 * self.samples.len());
            let clear = self.leftover.clear_lines(self.level).into_iter().take(self.most);
            lines.extend(clear.map(Line::free));
        }
        let mut credible = self.refine(lines, FINE_GAP).0;
        let fit = self.in_white_noise(&mut credible, plain_only);
        let fit = fit.filter(|fit| !plain_only || self.is_plain(fit));
        fit.unwrap_or(credible)
    }

    fn is_plain(&self, fit: &Fit) -> bool {
        let most = (SHAPE_HINT * self.noise_of(fit)).max(self.leftover.least);
        let by_mirror = |line: &Line| {
            T::PARTS == 1 && line.free && bins_apart(line.omega, PI, fit.count) < BESIDE / 2.0
        };
        let is_cleared = |line: &Line| {
            let near = |omega: &f64| bins_apart(*omega, line.omega, fit.count) < ALONE;
            let mirror = (T::PARTS == 1).then_some(PI);
            let all = fit.lines.iter().map(|other| other.omega).chain(mirror);
            line.free
                && all.filter(near).count() == 1
                && is_steady(self.samples, fit, line, most / SHAPE_HINT)
        };
        // Noise alone gives one line in fifty such a peak.
        let has_shape = |line: &Line| {
            by_mirror(line) || self.leftover.top_near(line.omega) > most && !is_cleared(line)
        };
        !fit.lines.iter().any(has_shape) && self.leftover.is_white()
    }

    /// `credible` is the fit to start from, and is left as the last one that was.
    fn in_white_noise(&mut self, credible: &mut Fit, plain_only: bool) -> Option<Fit> {
        let mut fit = credible.clone();
        let (mut doubtful, mut cancelling) = (0, 0);
        for _ in 0..MOST_ROUNDS {
            self.look_at(&fit);
            let floor = self.leftover.floor.min(self.noise_of(&fit));
            let peaks = self.leftover.peaks(0.9 * self.level * floor, 4 * MOST_LINES);
            let Some(&top) = peaks.first() else { return self.finish(fit) };
            let stuck = top.power > 2.0 * self.level * self.noise_of(&fit);
            let mut lines = fit.lines.clone();
            let mut seen: Vec<Peak> = Vec::new();
            for peak in peaks {
                if lines.len() > self.most || !stands_clear(&peak, &seen, fit.count) {
                    continue;
                }
                seen.push(peak);
                // Beside a line, a peak may be no more than its bias from a line yet to come.
                let apart = nearest_line(&fit, peak.omega);
                if apart > FINE_GAP && (apart > BESIDE || peak.power > 0.25 * top.power) {
                    if plain_only && apart <= BESIDE {
                        return None;
                    }
                    let is_faint =
                        || peak.power < self.level * self.leftover.floor_near(peak.omega);
                    doubtful += usize::from(lines.len() > 4 && is_faint());
                    lines.push(Line::free(peak.omega));
                }
            }
            if doubtful > MOST_DOUBTFUL || self.is_spent() {
                return None;
            }
            let next = self.settle(lines, FINE_GAP, |own, fit, _| floor.min(own.noise_of(fit)));
            if fit.energy - next.energy < 0.5 * self.price(floor.min(self.noise_of(&next))) {
                return if stuck { None } else { self.finish(fit) };
            }
            fit = next;
            // Two lines may stand in for three for a round or two, but not for long.
            cancelling = if is_credible::<T>(&fit) { 0 } else { cancelling + 1 };
            match cancelling {
                0 => credible.clone_from(&fit),
                1..=3 => {}
                _ => return None,
            }
        }
        None
    }

    /// Drops what the final noise level does not support. `None` if the lines are not credible.
    fn finish(&mut self, mut fit: Fit) -> Option<Fit> {
        let normal = Normal::new::<T>(&fit.lines, fit.count);
        let noise = |own: &Self, fit: &Fit, omega: f64| {
            // The local median is itself noisy, so it counts only where it is clearly higher.
            own.noise_of(fit).max(0.4 * own.leftover.floor_near(omega))
        };
        let is_weak = |(k, line): (usize, &Line)| {
            // No peak is left, so nowhere is the floor higher than one.
            let worth = normal.worth(k, line);
            worth < self.price(2.0 * self.level * self.noise_of(&fit))
                && worth < self.price(noise(self, &fit, line.omega))
        };
        if fit.lines.iter().enumerate().skip(1).any(is_weak) {
            fit = self.settle(fit.lines, FINE_GAP, noise);
        }
        let fit = self.simplify(fit);
        is_credible::<T>(&fit).then_some(Fit { complete: true, ..fit })
    }

    /// Tries the fit without each line that has a close neighbour, which may move to take its
    /// place, and with a real line beside Nyquist put on it.
    fn simplify(&mut self, mut fit: Fit) -> Fit {
        for k in (1..fit.lines.len()).rev() {
            let (line, mut lines) = (fit.lines[k], fit.lines.clone());
            lines.remove(k);
            let covers = |other: &Line| {
                bins_apart(other.omega, line.omega, fit.count) < 1.0
                    && other.gain.norm() >= line.gain.norm()
            };
            if T::PARTS == 1 && bins_apart(line.omega, PI, fit.count) < 0.3 {
                lines.insert(k, Line::pinned(PI));
            } else if self.is_spent() || !lines[1..].iter().any(covers) {
                continue;
            }
            let simpler = self.refine(lines, FINE_GAP).0;
            if simpler.energy - fit.energy < self.price(self.noise_of(&fit)) {
                fit = simpler;
            }
        }
        fit
    }
}
