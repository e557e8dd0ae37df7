//! The signal behind a circuit, over one block: a few lines, a drift, and an autoregressive process.
//!
//! An error of the circuit repeats with the signal, and so looks like harmonics but for its corners.
//! Both are therefore terms of one regression, in which each must pay its price.

use std::ops::Range;

use faer::Mat;
use num_complex::Complex64;

use super::posterior::{Posterior, Term};
use super::whitener::{Process, Whitener};
use crate::lines::{Fit, find_lines, line_price};
use crate::math::{add_multiple, phasors, work};

pub(crate) const MOST_LINES: usize = 8;
/// In nats, what a drift costs, and each tap of the process.
const DRIFT_PRICE: f64 = 5.0;
const TAP_PRICE: f64 = 3.0;
/// The columns of a line: itself, and what changes its phase and its frequency.
const OF_A_LINE: usize = 3;

pub(crate) struct Signal {
    /// Where it lies in the record.
    pub range: Range<usize>,
    lines: Fit,
    process: Process,
    /// The offset, the drift, and those of each line. Their coefficients are changes to the `lines`.
    columns: Vec<Vec<f64>>,
}

/// How the samples of a block depend on the signal that they were corrected by. Each entry is a sample,
/// a time, and what the sample gains if the signal is higher by 1 then.
#[derive(Default)]
pub(crate) struct Feedback(pub Vec<(usize, f64, f64)>);

impl Feedback {
    /// What a change of the signal by this `column` explains, net of what it adds to the samples.
    fn net(&self, column: &[f64]) -> Vec<f64> {
        let mut net = column.to_vec();
        work::charge(8 * self.0.len());
        for &(row, time, gain) in &self.0 {
            let (before, after) = (column[time as usize], column[time as usize + 1]);
            net[row] -= gain * (before + time.fract() * (after - before));
        }
        net
    }
}

/// What a [`Signal`] makes of some samples.
#[derive(Debug, Clone, Default)]
pub(crate) struct Smoothed {
    /// Each sample as the others foretell it, and the variance of that.
    pub expected: Vec<f64>,
    pub variances: Vec<f64>,
    /// The samples less the noise that was added to some: at its mean, and drawn from its law. A
    /// process that is fitted to the first would seem smoother than it is.
    pub mended: Vec<f64>,
    pub drawn: Vec<f64>,
    /// Their log density, less the signal's prices.
    pub nats: f64,
}

impl Signal {
    /// Fitted to the `samples` in a `range`, whose quantiser has this variance as its `floor`.
    pub fn fit(samples: &[f64], range: Range<usize>, floor: f64) -> Self {
        let (samples, count) = (&samples[range.clone()], range.len());
        let lines = find_lines(samples, MOST_LINES);
        let times = Vec::from_iter((0..count).map(|m| (m as f64 - lines.middle()) / count as f64));
        let mut columns = vec![vec![1.0; count], times.clone()];
        work::charge(20 * count * lines.lines.len());
        for line in lines.tones() {
            let turn = Complex64::cis(line.omega);
            let first = line.gain * Complex64::cis(-line.omega * lines.middle());
            let wave = phasors(first, turn).take(count);
            let (own, across): (Vec<f64>, Vec<f64>) =
                wave.map(|value| (value.re, value.im)).unzip();
            let detuned = across.iter().zip(&times).map(|(value, time)| value * time).collect();
            columns.extend([own, across, detuned]);
        }
        Self { range, process: Process::fit(&lines.residual(samples), floor), lines, columns }
    }

    /// Its terms, if its columns come after so many `others`; and each coefficient once it is dropped.
    pub fn terms(&self, others: usize) -> (Vec<Term>, Vec<f64>) {
        let (count, price) = (self.lines.tones().len(), line_price(self.range.len()));
        let first = |line: usize| others + 2 + OF_A_LINE * line;
        let lines = (0..count).map(|line| Term::new(first(line)..first(line + 1), price));
        let terms = [Term::new(others + 1..others + 2, DRIFT_PRICE)].into_iter().chain(lines);
        (terms.collect(), [vec![0.0; 2], [-1.0, 0.0, 0.0].repeat(count)].concat())
    }

    /// The products of the `others`, its own columns, and what its lines leave of the `samples`.
    /// Those have more noise, of these `variances`. Both are of the whole record.
    pub fn gram(
        &self,
        others: &[Vec<f64>],
        feedback: &Feedback,
        samples: &[f64],
        variances: &[f64],
    ) -> Mat<f64> {
        let whitener = Whitener::new(&self.process, &variances[self.range.clone()]);
        let target = self.lines.residual(&samples[self.range.clone()]);
        let own = Vec::from_iter(self.columns.iter().map(|column| feedback.net(column)));
        let columns = others.iter().chain(&own).chain([&target]);
        whitener.gram(&Vec::from_iter(columns.map(Vec::as_slice)))
    }

    /// Moves its part of a `signal` that has swollen by this `gain`, so that its lines have instead made
    /// these `changes`.
    pub fn change(&self, signal: &mut [f64], gain: f64, changes: &[f64]) {
        let own = &mut signal[self.range.clone()];
        add_multiple(own, 1.0 - gain, &self.lines.values(0, self.range.len()));
        self.columns
            .iter()
            .zip(changes)
            .for_each(|(column, &change)| add_multiple(own, change, column));
    }

    /// Appends what it makes of its part of the `samples`, which have more noise of these `variances`.
    pub fn smooth(&self, samples: &[f64], variances: &[f64], all: &mut Smoothed) -> Option<()> {
        let mut posterior =
            Posterior::new(self.gram(&[], &Feedback::default(), samples, variances).as_ref())?;
        let (terms, absent) = self.terms(0);
        let kept = posterior.prune(&terms, &absent).into_iter().zip(terms);
        let price: f64 = kept.map(|(is_kept, term)| f64::from(is_kept) * term.price).sum();
        let whitener = Whitener::new(&self.process, &variances[self.range.clone()]);
        let samples = &samples[self.range.clone()];
        let mut left = self.lines.residual(samples);
        for (column, &coefficient) in self.columns.iter().zip(&posterior.mean) {
            add_multiple(&mut left, -coefficient, column);
        }
        let restored =
            |own: Vec<f64>| Vec::from_iter((0..own.len()).map(|m| samples[m] - left[m] + own[m]));
        let mended = whitener.without_noise(&left, || 0.0);
        let (expected, variances) = self.process.by_the_others(&mended);
        let mut random = fastrand::Rng::with_seed(self.range.start as u64);
        let chance = || 2.0 * (random.f64() + random.f64() + random.f64() - 1.5);
        all.drawn.extend(restored(whitener.without_noise(&left, chance)));
        all.expected.extend(restored(expected));
        all.variances.extend(variances);
        all.mended.extend(restored(mended));
        all.nats += whitener.peak_nats
            - 0.5 * whitener.gram(&[&left])[(0, 0)]
            - price
            - TAP_PRICE * self.process.order() as f64;
        Some(())
    }
}
