//! Lines in samples of which some are missing.
//!
//! Imputed values that lie on the fit pull on nothing, so the fit to filled samples is the weighted one.
//! Only its error bars must be told what is missing.

use faer::linalg::solvers::SolveLstsq;
use faer::{Col, Mat};

use super::analyse::analyse;
use super::model::Model;
use super::steady::{Fit, Line, find_lines, most_work, refit};
use crate::Sample;
use crate::math::{Allowance, energy, fill_by_prediction, work};

/// The steady lines that are sought one by one.
const MOST_STEADY: usize = 24;
/// The turns of filling and refitting steady lines, and shaped ones, which are dearer.
const STEADY_TURNS: usize = 16;
const SHAPED_TURNS: usize = 4;
/// In noise variances, the sum of the imputed values' squared moves at which they have settled.
const SETTLED: f64 = 0.01;

/// Replaces the samples at `missing`, which rise, by what the lines of the rest give there, and
/// returns those.
pub(crate) fn fill<T: Sample>(samples: &mut [T], missing: &[usize], most: usize) -> Model {
    if missing.is_empty() {
        return analyse(samples, most);
    }
    let predicted = |samples: &[T]| {
        let mut samples = samples.to_vec();
        fill_by_prediction(&mut samples, missing);
        samples
    };
    if !fill_steady(samples, missing) {
        samples.copy_from_slice(&predicted(samples));
    }
    let allowance = Allowance::of(most_work(samples.len()));
    let mut model = analyse(samples, most);
    for _ in 0..SHAPED_TURNS {
        // In coloured noise, a sample's neighbours also tell some of its noise.
        let left = model.residual_at(samples, 0);
        let noise = (!model.colour.is_empty()).then(|| predicted(&left));
        let moves: Vec<T> = missing
            .iter()
            .map(|&m| noise.as_ref().map_or(T::default(), |noise| noise[m]) - left[m])
            .collect();
        if energy(&moves) < model.variance::<T>() || allowance.is_spent() {
            break;
        }
        missing.iter().zip(moves).for_each(|(&m, change)| samples[m] += change);

        model = analyse(samples, most);
    }
    model
}

/// Adds lines one at a time, since a gap gives each many sidebands. Says whether they leave no more.
fn fill_steady<T: Sample>(samples: &mut [T], missing: &[usize]) -> bool {
    let (mut lines, allowance) =
        (vec![Line::pinned(0.0)], Allowance::of(2 * most_work(samples.len())));
    missing.iter().for_each(|&m| samples[m] = T::default());
    while lines.len() <= MOST_STEADY && !allowance.is_spent() {
        let fit = settle(samples, missing, lines);
        let next = find_lines(&fit.residual(samples), 1);

        let Some(line) = next.tones().first() else { return next.complete };
        lines = fit.lines;
        lines.push(Line::free(line.omega));
    }
    false
}

/// Fills and refits in turn. Anderson's mixing of past turns makes that quick across a long gap.
fn settle<T: Sample>(samples: &mut [T], missing: &[usize], lines: Vec<Line>) -> Fit {
    const MEMORY: usize = 6;
    let mut fit = refit(samples, lines);
    let mut past: Vec<(Vec<T>, Vec<T>)> = Vec::new();
    for _ in (0..STEADY_TURNS).take_while(|_| work::is_left()) {
        let left = fit.residual(samples);
        let moves: Vec<T> = missing.iter().map(|&m| -left[m]).collect();
        if energy(&moves) <= SETTLED * fit.variance::<T>() {
            break;
        }
        let mut next: Vec<T> =
            missing.iter().zip(&moves).map(|(&m, &by)| samples[m] + by).collect();
        past.truncate(MEMORY.min(moves.len() * T::PARTS - 1));
        past.insert(0, (next.clone(), moves));
        let newest = T::parts(&past[0].1);
        let changes = Mat::from_fn(newest.len(), past.len() - 1, |i, k| {
            newest[i] - T::parts(&past[k + 1].1)[i]
        });
        let weights = changes.col_piv_qr().solve_lstsq(Col::from_fn(newest.len(), |i| newest[i]));
        if weights.iter().all(|weight| weight.abs() < 100.0) {
            for (weight, (older, _)) in weights.iter().zip(&past[1..]) {
                let each = next.iter_mut().zip(older.iter().zip(&past[0].0));
                each.for_each(|(value, (&older, &newest))| *value += (older - newest) * *weight);
            }
        }
        missing.iter().zip(next).for_each(|(&m, value)| samples[m] = value);

        fit = refit(samples, fit.lines);
    }
    fit
}

impl Model {
    /// That of filled samples, told that those at `missing` were imputed values. Each line's error bars
    /// are widened by what its own parameters lose, as if the lines were far apart.
    pub(crate) fn lacking(mut self, missing: &[usize]) -> Self {
        if missing.len() == self.missing || missing.len() + 2 >= self.count {
            return self;
        }
        let (count, middle) = (self.count as f64, self.baseline.middle);
        let moment = |power: i32| {
            let time = |m: usize| ((m as f64 - middle) / count).powi(power);
            let all: f64 = (0..self.count).map(time).sum();
            (all, all - missing.iter().map(|&m| time(m)).sum::<f64>())
        };
        let [(_, kept), (_, first), second, (_, third), fourth] = [0, 1, 2, 3, 4].map(moment);
        let (share, centre) = (kept / count, first / kept);
        let spread = second.1 - centre * first;
        let bend =
            fourth.1 - second.1.powi(2) / kept - (third - centre * second.1).powi(2) / spread;
        // The imputed values also made the noise look quieter than it is.
        let widen = |ratio: f64| (ratio / share).sqrt();
        let (by_size, by_slope) = (widen(1.0 / share), widen(second.0 / spread));
        let by_bend = widen((fourth.0 - second.0.powi(2) / count) / bend.max(1e-300));
        for own in self.tones.iter_mut().map(|tone| &mut tone.spread) {
            (own.size, own.omega, own.decay) =
                (own.size * by_size, own.omega * by_slope, own.decay * by_slope);
            let lever = centre * count * own.omega;
            own.chirp *= by_bend;
            own.phase = (own.phase * by_size).hypot(lever);
            own.phase_with_omega = own.phase_with_omega * by_size * by_slope - lever * own.omega;
        }
        self.colour.iter_mut().for_each(|point| point.1 /= share);
        Self { missing: missing.len(), ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::tones;

    #[test]
    fn a_weak_line_is_found_across_half_a_record_of_gaps() {
        let truth: Vec<f64> = tones(&[(0.9, 5.0), (0.97, 0.02)], 1000, 0.01);
        let missing: Vec<usize> =
            (0..1000).filter(|m| m % 7 == 3 || (300..700).contains(m)).collect();
        let mut samples = truth.clone();
        missing.iter().for_each(|&m| samples[m] = f64::NAN);
        let model = fill(&mut samples, &missing, 16).lacking(&missing);
        assert!(model.is_plain() && model.tones.len() == 2);
        assert!((model.variance::<f64>() / 1e-4 - 1.0).abs() < 0.15);
        assert!(samples.iter().zip(&truth).all(|(a, b)| (a - b).abs() < 0.05));
    }
}
