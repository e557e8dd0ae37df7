//! Whether an unfolding can be trusted, sample by sample.

use std::f64::consts::{E, TAU};

use num_complex::Complex64;

use super::glitches::typical;
use super::predictor::{LONGEST, Predictor, mirror};
use crate::Sample;
use crate::lines::Fit;
use crate::simd::{energy, largest_part, peak, vectorized, wrap};

/// The chance of any wrong count that a reliable result may have.
const MOST_RISK: f64 = 0.004;
/// In nats, how much likelier than uniform noise it must be. A search tries many unfoldings, but
/// their probabilities sum to no more than one.
const LEAST_EVIDENCE: f64 = 10.0;
const BLOCK: usize = 1024;
/// A folded tone is itself a sum of lines, so a model vouches for nothing unless it has this many
/// samples for each parameter.
const SPARE: usize = 6;

#[derive(Debug, Clone, Default)]
pub(crate) struct Verdict {
    /// In nats, how much likelier the samples are as this signal than as uniform noise.
    pub evidence: f64,
    /// The expected number of places at which a rival unfolding is the true one.
    pub risk: f64,
    /// The riskiest sample.
    pub weakest: usize,
    /// The variance of one part of what could not be predicted or fitted.
    pub variance: f64,
    /// Where the errors rise in a burst, as they do at a jump in time.
    pub upsets: Vec<usize>,
}

impl Verdict {
    pub fn has_signal(&self) -> bool {
        self.evidence > LEAST_EVIDENCE
    }

    pub fn is_sure(&self) -> bool {
        self.has_signal() && self.risk < MOST_RISK
    }

    fn add_risk(&mut self, place: usize, risk: f64) {
        if risk > 0.5 * self.risk {
            self.weakest = place;
        }
        self.risk += risk;
    }

    /// Judged by how well each sample follows from its neighbours.
    pub fn by_prediction<T: Sample>(samples: &[T]) -> Self {
        Self::by_predictor(samples, Self::first_predictor(samples))
    }

    pub(super) fn first_predictor<T: Sample>(samples: &[T]) -> Predictor<T> {
        let block = &samples[..samples.len() / (samples.len() / BLOCK).max(1)];
        Predictor::fit(block, LONGEST.min(block.len() / SPARE))
    }

    /// The same, for one who already has the [`Self::first_predictor`].
    pub(super) fn by_predictor<T: Sample>(samples: &[T], mut predictor: Predictor<T>) -> Self {
        let blocks = (samples.len() / BLOCK).max(1);
        let edge = |block: usize| block * samples.len() / blocks;
        let mut verdict = Self::default();
        for block in 0..blocks {
            if block == 1 && blocks > 16 {
                // On a long record a short predictor is worth its speed, if it leaves a wide margin.
                let short = Predictor::fit(&samples[..edge(1)], LONGEST / 3);
                if short.variance < (3.0 * predictor.variance).min(0.001) {
                    predictor = short;
                }
            }
            let start = edge(block).saturating_sub(2 * LONGEST);
            let piece = &samples[start..edge(block + 1)];
            let mut errors = predictor.errors(piece);
            let mut calm = is_calm(&errors, 1.3 * predictor.variance);
            if block > 0 && !calm {
                predictor = Predictor::fit(piece, LONGEST);
                errors = predictor.errors(piece);
                calm = is_calm(&errors, 1.3 * predictor.variance);
            }
            let length = edge(block + 1) - edge(block);
            verdict.evidence += predictor.evidence(length);
            verdict.variance += predictor.variance * length as f64 / samples.len() as f64;
            verdict
                .upsets
                .extend(bursts(&errors, predictor.variance).map(|m| start + predictor.order() + m));
            if !calm {
                if let Some(m) = shock(&errors) {
                    verdict.add_risk(start + predictor.order() + m, 1.0);
                }
                risks(&predictor, &errors, |m, risk| verdict.add_risk(start + m, risk));
            }
            if !calm || block == 0 {
                let mut back =
                    piece[..if calm { piece.len().min(2 * LONGEST) } else { piece.len() }].to_vec();
                mirror(&mut back);
                let errors = predictor.mirrored().errors(&back);
                let unseen =
                    errors.len().saturating_sub(if block == 0 { predictor.order() } else { 0 });
                let last = errors.len() - unseen;
                verdict
                    .upsets
                    .extend(bursts(&errors[unseen..], predictor.variance).map(|m| last - 1 - m));
                risks(&predictor, &errors, |m, risk| {
                    verdict.add_risk(start + back.len() - 1 - m, risk)
                });
            }
        }
        verdict
    }

    /// The first sample after the predictor's order at which a rival is not negligible.
    pub(super) fn first_doubt<T: Sample>(predictor: &Predictor<T>, samples: &[T]) -> Option<usize> {
        let mut first = None;
        risks(predictor, &predictor.errors(samples), |m, risk| {
            // The newest samples always look risky, having nothing after them yet.
            if risk > 10.0 * MOST_RISK && m + 4 < samples.len() {
                first.get_or_insert(m - predictor.order());
            }
        });
        first
    }

    /// Judged by how far each sample lies from a fit of lines.
    pub fn by_lines<T: Sample>(residual: &[T], fit: &Fit) -> Self {
        // Against lines that are large enough, any sample rounds to a residual of exactly nothing.
        let round_off =
            f64::EPSILON * (1.0 + fit.lines.iter().map(|line| line.gain.norm()).sum::<f64>());
        let (parts, variance) = (T::parts(residual), fit.variance::<T>().max(round_off.powi(2)));
        let size = |line: &crate::lines::Line| (line.gain.norm_sqr() / variance).ln_1p();
        let overhead = fit.tones().iter().map(size).sum::<f64>() * 1.5
            + fit.parameters::<T>() as f64 * (fit.count as f64).ln();
        let evidence = -0.5 * parts.len() as f64 * (TAU * E * variance).ln() - overhead;
        let mut verdict = Self { evidence, variance, ..Self::default() };
        if SPARE * fit.parameters::<T>() > parts.len() {
            verdict.risk = 1.0;
        }
        // The fit leans towards each sample, so its rival is nearer than it looks.
        let lean = 1.0 + 2.0 * fit.parameters::<T>() as f64 / parts.len() as f64;
        for (index, block) in parts.chunks(128).enumerate() {
            // Lines that fit badly in one place are no witness there.
            let local = vectorized(
                #[inline(always)]
                || energy(block),
            ) / block.len() as f64;
            let variance = variance.max(if block.len() < 32 { 0.0 } else { 0.7 * local });
            for (place, part) in (128 * index..).zip(block) {
                let margin = 1.0 - 2.0 * lean * part.abs();
                let variance =
                    if margin < 0.6 { in_burst(parts, place, variance) } else { variance };
                if margin < 50.0 * variance {
                    verdict.add_risk(place / T::PARTS, odds(margin, variance));
                }
            }
        }
        verdict
    }
}

/// The place of an error that is large, and far beyond the noise. Such tails are not Gaussian, so
/// nothing says that the true error was not larger still, and of the other sign.
fn shock<T: Sample>(errors: &[T]) -> Option<usize> {
    let limit = (6.0 * typical(T::parts(errors))).max(0.25);
    errors.iter().position(|&error| largest_part(error) > limit)
}

/// The variance beside `place`, if it is far above `usual`.
fn in_burst(parts: &[f64], place: usize, usual: f64) -> f64 {
    let around = &parts[place.saturating_sub(6)..parts.len().min(place + 7)];
    let beside = (energy(around) - parts[place].powi(2)) / (around.len() - 1).max(1) as f64;
    if beside > 2.5 * usual { beside } else { usual }
}

/// The chance of a rival whose squared errors sum to `margin` more.
fn odds(margin: f64, variance: f64) -> f64 {
    1.0 / (1.0 + (margin / (2.0 * variance)).exp())
}

/// The starts of short blocks with more energy than noise gives once in a million.
fn bursts<T: Sample>(errors: &[T], variance: f64) -> impl Iterator<Item = usize> {
    let starts = T::parts(errors).as_chunks::<8>().0.iter().enumerate();
    starts
        .filter(move |(_, block)| energy(&block[..]) > 43.0 * variance + 1e-12)
        .map(|(index, _)| 8 * index / T::PARTS)
}

fn is_calm<T: Sample>(errors: &[T], variance: f64) -> bool {
    vectorized(
        #[inline(always)]
        || {
            let parts = T::parts(errors);
            peak(parts) <= 0.25
                && energy(parts) <= (variance + 1e-8).min(0.004) * parts.len() as f64
        },
    )
}

/// Reports, for each sample, the chance that a path which parts from this one there is right.
fn risks<T: Sample>(predictor: &Predictor<T>, errors: &[T], mut report: impl FnMut(usize, f64)) {
    const REACH: usize = 24;
    let order = predictor.order();
    let mut changes = vec![T::default(); order + REACH];
    let unbiased = predictor.predict(&changes);
    let worst = peak(errors);
    if 1.0 - 2.0 * worst > 45.0 * predictor.variance.max(worst * worst) {
        return;
    }
    for (m, &error) in errors.iter().enumerate() {
        let around = &errors[m.saturating_sub(REACH)..errors.len().min(m + REACH)];
        let local = energy(around) / (around.len() * T::PARTS) as f64;
        // Real signals have heavier tails than a Gaussian, and a fit flatters itself.
        let variance =
            1.25 * in_burst(T::parts(errors), m * T::PARTS, local.max(predictor.variance));
        if 1.0 - 2.0 * largest_part(error) > 36.0 * variance {
            continue;
        }
        let away = error.map_parts(|part| -part.signum()).widen();
        for &flip in &[Complex64::new(away.re, 0.0), Complex64::new(0.0, away.im)][..T::PARTS] {
            changes[order] = T::narrow(flip);
            let mut margin = (error + changes[order]).power() - error.power();
            for (step, &error) in errors[m..].iter().take(REACH).enumerate().skip(1) {
                if margin > 36.0 * variance {
                    break;
                }
                let moved = error - (predictor.predict(&changes[..order + step]) - unbiased);
                changes[order + step] = wrap(moved) - moved;
                margin += wrap(moved).power() - error.power();
            }
            report(order + m, odds(margin, variance));
        }
    }
}
