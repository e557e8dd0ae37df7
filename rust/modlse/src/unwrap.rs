//! Phase, or any count that wraps: `numpy.unwrap` for steps of over half a period.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::decode::is_gentle;
use crate::error::require_positive;
use crate::math::{is_missing, nearest, vectorized, wrap};
use crate::options::{Checked, LEAST_SAMPLES};
use crate::unfold::unfolding_of;
use crate::{Error, Options, Result, Sample};

/// In periods, the largest step that is vouched for in a row too short to decode.
const GENTLE: f64 = 0.4;

/// One row, unwrapped: `phase = given + period * turns`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Unwrapped {
    /// In the period's units. The first sample is as it was, and so is any that is not finite.
    pub phase: Vec<f64>,
    /// In order. Inside each the turns are vouched for, up to a constant of its own.
    pub stretches: Vec<Range<usize>>,
}

/// Unwraps real samples that are known modulo a `period`, or the angle of I/Q samples, whose power
/// then multiplies their weights. Steps may be of many periods, if the past predicts them.
///
/// The samples may be of any number, and those that are not finite are gaps. A steady slope is known
/// only modulo a period a sample, and the least is taken. Of the `options` it uses the weights, the
/// band and its rate, the effort, the most risk and the interrupt.
///
/// ```
/// use std::f64::consts::TAU;
/// let phase: Vec<f64> = (0..500).map(|m| 90.0 * (0.11 * m as f64).sin()).collect();
/// let iq: Vec<_> = phase.iter().map(|&angle| modlse::Complex64::cis(angle)).collect();
/// let found = modlse::unwrap(&iq, TAU, &modlse::Options::new())?;
/// assert!(found.stretches == [0..500] && (found.phase[499] - phase[499]).abs() < 1e-9);
/// # Ok::<(), modlse::Error>(())
/// ```
pub fn unwrap<T: Sample>(samples: &[T], period: f64, options: &Options) -> Result<Unwrapped> {
    let checked = checked(period, options, samples.len())?;
    let row = Row::new(samples, period);
    Ok(row.unwrapped(match row.if_gentle() {
        Some(gentle) => gentle,
        None => row.decoded(&checked)?,
    }))
}

/// [`unwrap`] for each of some `rows`, on `workers` threads, or on every core if that is `None`.
/// The results do not depend on the number of threads.
pub fn unwrap_many<T: Sample, R: AsRef<[T]> + Sync>(
    rows: &[R],
    period: f64,
    options: &Options,
    workers: Option<usize>,
) -> Result<Vec<Unwrapped>> {
    let checked = checked(period, options, rows.iter().map(|row| row.as_ref().len()).sum())?;
    let (mut found, mut hard, mut start) = (Vec::with_capacity(rows.len()), Vec::new(), 0);
    for (index, samples) in rows.iter().map(R::as_ref).enumerate() {
        let row = Row::new(samples, period);
        found.push(row.if_gentle().map(|gentle| row.unwrapped(gentle)));
        hard.extend(found[index].is_none().then_some((samples, start)));
        start += samples.len();
    }
    let decode = |&(samples, start): &(&[T], usize), options: &Checked| {
        let row = Row::new(samples, period);
        Ok(row.unwrapped(row.decoded(&options.from(start))?))
    };
    let mut decoded = match &hard[..] {
        [only] => vec![decode(only, &checked)],
        _ => checked.on_threads(&hard, workers, |_| true, decode)?,
    }
    .into_iter();
    found.into_iter().filter_map(|own| own.map(Ok).or_else(|| decoded.next())).collect()
}

/// For phase in periods, whose weights are those of so many `samples`.
fn checked(period: f64, options: &Options, samples: usize) -> Result<Checked> {
    require_positive("period", period)?;
    let checked =
        options.clone().threshold(0.5).calibrated(true).omit_gaps(true).checked::<f64>()?;
    checked.require_hints_for(samples)?;
    Ok(Checked {
        lines: None,
        grid: None,
        events: None,
        counter: None,
        has_circuit: false,
        ..checked
    })
}

/// The whole periods to add to each sample of a row, up to a constant, and its stretches.
type Turns = (Vec<f64>, Vec<Range<usize>>);

struct Row<'a, T> {
    samples: &'a [T],
    period: f64,
    /// The angles of I/Q samples in the period's units, or else nothing.
    angles: Vec<f64>,
}

impl<'a, T: Sample> Row<'a, T> {
    fn new(samples: &'a [T], period: f64) -> Self {
        let angle =
            |&own: &T| if is_missing(own) { f64::NAN } else { own.widen().arg() * (period / TAU) };
        Self {
            samples,
            period,
            angles: samples.iter().filter(|_| T::PARTS == 2).map(angle).collect(),
        }
    }

    fn phase(&self) -> &[f64] {
        if T::PARTS == 2 { &self.angles } else { T::parts(self.samples) }
    }

    fn unwrapped(&self, (mut turns, stretches): Turns) -> Unwrapped {
        let first = self.phase().iter().position(|own| own.is_finite()).map_or(0.0, |m| turns[m]);
        for (slot, &given) in turns.iter_mut().zip(self.phase()) {
            *slot = if given.is_finite() { given + (*slot - first) * self.period } else { given };
        }
        Unwrapped { phase: turns, stretches }
    }

    /// Plain unwrapping, if the decoder would vouch for just that.
    fn if_gentle(&self) -> Option<Turns> {
        /// The steps that are judged at a time, which stay in the cache.
        const BLOCK: usize = 512;
        let (phase, scale) = (self.phase(), self.period.recip());
        (phase.len() >= LEAST_SAMPLES).then_some(())?;
        let (mut turns, mut steps) = (vec![0.0; phase.len()], [0.0; 2 * BLOCK + 2]);
        let (blocks, last) = ((phase.len() / BLOCK).max(1), phase.len() - 1);
        for block in 0..blocks {
            // Blocks overlap, so that no bend between two of them is missed.
            let (start, end) =
                ((block * last / blocks).saturating_sub(2), (block + 1) * last / blocks);
            let (steps, first) = (&mut steps[..end - start], turns[start]);
            let changes = &mut turns[start + 1..=end];
            let is_gentle = vectorized(
                #[inline(always)]
                || {
                    let pairs = phase[start..end].iter().zip(&phase[start + 1..=end]);
                    for ((step, change), (a, b)) in steps.iter_mut().zip(&mut *changes).zip(pairs) {
                        let whole = (b - a) * scale;
                        (*step, *change) = (wrap(whole), -nearest(whole));
                    }
                    is_gentle(steps)
                },
            );
            is_gentle.then_some(())?;
            changes.iter_mut().fold(first, |sum, change| {
                *change += sum;
                *change
            });
        }
        Some((turns, vec![Range { start: 0, end: phase.len() }]))
    }

    fn decoded(&self, options: &Checked) -> Result<Turns> {
        let turn = |&own: &f64| own.rem_euclid(self.period) / self.period;
        let folded = Vec::from_iter(self.phase().iter().map(|own| wrap(turn(own))));
        let options = &self.with_powers(options);
        let found = match options.require_record(&folded) {
            Ok(()) => options.metered(folded.len(), || unfolding_of(&folded, options))?,
            Err(Error::TooShort { .. } | Error::Argument { name: "weights", .. }) => {
                return Ok(self.plain());
            }
            Err(error) => return Err(error),
        };
        let each = found.samples.iter().zip(self.phase());
        Ok((
            each.map(|(unfolded, given)| (unfolded - given / self.period).round()).collect(),
            found.stretches,
        ))
    }

    /// The phase noise of an I/Q sample has a variance in proportion to one over its power.
    fn with_powers(&self, options: &Checked) -> Checked {
        if T::PARTS == 1 {
            return options.clone();
        }
        let size = |own: &T| if is_missing(*own) { 0.0 } else { (own.widen() * 0.5).norm() };
        let largest = self.samples.iter().map(size).fold(f64::MIN_POSITIVE, f64::max);
        let mut weights =
            Vec::from_iter(self.samples.iter().map(|own| (size(own) / largest).powi(2)));
        weights
            .iter_mut()
            .zip(options.weights.slice(0..self.samples.len()))
            .for_each(|(own, given)| *own *= given);
        options.with_weights(&weights)
    }

    /// `numpy.unwrap`'s rule, for samples that are too few to predict. A step of just half a period
    /// keeps its sign.
    fn plain(&self) -> Turns {
        let (phase, mut turns) = (self.phase(), vec![0.0; self.samples.len()]);
        let (mut stretches, mut start) = (Vec::new(), 0);
        let present = Vec::from_iter((0..phase.len()).filter(|&m| phase[m].is_finite()));
        for pair in present.windows(2) {
            let step = (phase[pair[1]] - phase[pair[0]]) / self.period;
            let whole = (step.abs() - 0.5).ceil().copysign(step);
            turns[pair[1]] = turns[pair[0]] - whole;
            if (step - whole).abs() > GENTLE {
                stretches.push(start..pair[0] + 1);
                start = pair[1];
            }
        }
        stretches.extend((start < phase.len()).then_some(start..phase.len()));
        (turns, stretches)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::math::test_signals::{noise, wrapped};
    use crate::properties::seeded;

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn the_quick_path_gives_the_decoders_answer(
            (slope, swing, omega) in (-0.3..0.3f64, 0.0..0.3f64, 0.002..0.5f64),
            (std, count, seed) in (0.0..0.05f64, 16..1500usize, 0..1000u64),
        ) {
            let clean = |m: f64| slope * m + swing / omega * (omega * m).sin();
            let signal = Vec::from_iter((0..).zip(noise::<f64>(seed, count, std * std * 20.0)).map(|(m, x)| clean(f64::from(m)) + x));
            let folded = wrapped(&signal);
            let row = Row::new(&folded, 1.0);
            if let Some(quick) = row.if_gentle() {
                let options = checked(1.0, &Options::new().effort(0.02), count).unwrap();
                prop_assert_eq!(row.unwrapped(quick).phase, row.unwrapped(row.decoded(&options).unwrap()).phase);
            }
        }
    }

    #[test]
    fn a_gentle_row_of_any_length_takes_the_quick_path_and_a_corner_does_not() {
        for count in [16, 511, 1023, 1024, 1025, 3000] {
            let mut phase = Vec::from_iter((0..count).map(|m| 0.3 * f64::from(m)));
            let (turns, _) = Row::new(&wrapped(&phase), 1.0).if_gentle().unwrap();
            assert_eq!(turns, Vec::from_iter(phase.iter().map(|&own| nearest(own))));
            phase[count as usize / 2..].iter_mut().for_each(|own| *own += 0.4);
            assert!(Row::new(&wrapped(&phase), 1.0).if_gentle().is_none());
        }
    }

    #[test]
    fn rows_come_back_in_order_each_with_its_own_weights() {
        let fast = Vec::from_iter((0..300).map(|m| 9.0 * (0.3 * f64::from(m)).sin()));
        let (mut spoilt, mut weights) = (wrapped(&fast), vec![1.0; 620]);
        (spoilt[100], weights[420]) = (0.3, 0.0);
        let rows = [wrapped(&fast), vec![0.25; 20], spoilt];
        let found = unwrap_many(&rows, 1.0, &Options::new().weights(weights), Some(2)).unwrap();
        assert!(
            found
                .iter()
                .zip(&rows)
                .all(|(own, row)| own.stretches == [Range { start: 0, end: row.len() }])
        );
        assert!([0, 2].iter().all(|&row| (found[row].phase[299] - fast[299]).abs() < 1e-9));
    }
}
