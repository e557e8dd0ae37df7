//! Recovers the fold counts. Everything here is in units of one fold, so counts are whole numbers.

mod bank;
mod beam;
mod budget;
mod candidate;
mod cover;
mod decode;
mod filters;
mod follower;
pub(crate) mod glitches;
pub(crate) mod jumps;
mod leap;
mod learn;
mod plan;
pub(crate) mod polish;
mod predictor;
mod prior;
pub(crate) mod rivals;
pub(crate) mod scale;
mod search;
mod shapes;
pub(crate) mod step;
mod stream;
mod threshold;
mod ties;
mod track;
mod unfolded;
pub(crate) mod verdict;

pub(crate) use candidate::Candidate;
pub use stream::Unfolder;
pub(crate) use threshold::Folding;

use crate::options::Checked;
use crate::simd::{mean, nearest};
use crate::{Note, Options, Result, Sample};

/// A record with its folds put back: `samples = folded + 2 * threshold * counts`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Unfolding<T> {
    /// The unfolded samples, known up to one constant: a multiple of `2 * threshold`.
    pub samples: Vec<T>,
    /// Whole numbers, in the samples' type.
    pub counts: Vec<T>,
    /// Half the fold step, as measured if it differs from the one given. `None` if none was given
    /// and the samples were never folded.
    pub threshold: Option<f64>,
    /// Whether the counts can be trusted, as those of one continuous record.
    pub reliable: bool,
    /// What to know about this result; if it is not reliable, why, and what to change.
    pub notes: Vec<Note>,
    /// The samples that fit no unfolding.
    pub glitches: Vec<usize>,
}

/// Recovers the fold counts of any signal that its own past predicts well, such as audio.
///
/// It fails, and says so, when the part that cannot be predicted nears half a fold.
///
/// ```
/// let signal: Vec<f64> = (0..300).map(|m| 40.0 * (1.1 * m as f64).sin()).collect();
/// let folded = modlse::fold(&signal, 1.0)?;
/// let found = modlse::unfold(&folded, &modlse::Options::new().threshold(1.0))?;
/// assert!(found.reliable && (found.samples[7] - signal[7]).abs() < 1e-9);
/// # Ok::<(), modlse::Error>(())
/// ```
pub fn unfold<T: Sample>(samples: &[T], options: &Options) -> Result<Unfolding<T>> {
    let options = options.check(samples)?;
    let solution = Solution::find(samples, &options)?;
    let (reliable, notes) = (solution.is_reliable(), solution.notes(&options));
    let (threshold, glitches) = (solution.threshold(&options), solution.found.glitches.clone());
    let (step, level) = (solution.found.scale.step, level(&solution.found.samples));
    let counts = solution.into_counts(samples, level).0;
    let samples =
        samples.iter().zip(&counts).map(|(&sample, &count)| sample + count * step).collect();
    Ok(Unfolding { samples, counts, threshold, reliable, notes, glitches })
}

/// The mean, near enough, without a pass over all of a long record.
fn level<T: Sample>(samples: &[T]) -> T {
    mean(&samples[..samples.len().min(1 << 16)])
}

/// The best unfolding found, with all that bears on trusting it.
pub(crate) struct Solution<T> {
    pub found: Candidate<T>,
    pub folding: Folding,
    pub jumps: Vec<usize>,
}

impl<T: Sample> Solution<T> {
    pub fn find(samples: &[T], options: &Checked) -> Result<Self> {
        let (mut found, folding) = threshold::search(samples, options)?;
        let jumps = jumps::find(samples, &mut found, &[], &[]);
        Ok(Self { found, folding, jumps })
    }

    pub fn is_reliable(&self) -> bool {
        self.found.is_reliable() && self.jumps.is_empty()
    }

    pub fn threshold(&self, options: &Checked) -> Option<f64> {
        let unknown = self.folding == Folding::Never && options.threshold.is_none();
        (!unknown).then_some(self.found.scale.step / 2.0)
    }

    /// The counts, less the whole part of `level`, and that whole part.
    pub fn into_counts(self, record: &[T], level: T) -> (Vec<T>, T) {
        let Candidate { mut samples, scale, .. } = self.found;
        if self.folding == Folding::Never {
            let shift = nearest(self::level(&samples) - scale.to_folds(self::level(record)));
            samples.fill(T::default());
            return (samples, shift);
        }
        let shift = nearest(level);
        for (sample, &folded) in samples.iter_mut().zip(record) {
            *sample = nearest(*sample - shift - scale.to_folds(folded));
        }
        (samples, shift)
    }

    pub fn notes(&self, options: &Checked) -> Vec<Note> {
        let Self { found, folding, jumps } = self;
        let (mut notes, threshold) = (Vec::new(), found.scale.step / 2.0);
        let lost =
            found.breaks.iter().find(|&&at| jumps.iter().all(|&jump| jump.abs_diff(at) > 48));
        if let Some(&first) = jumps.first() {
            notes.push(Note::Jumps { count: jumps.len(), first });
        }
        if !found.verdict.has_signal() {
            notes.push(Note::NothingFound);
        } else if let Some(period) = found.tie {
            notes.push(if period == 1 {
                Note::RampTies
            } else {
                Note::PeriodTies { period, frequency: options.rate / period as f64 }
            });
        } else if let Some(&sample) = lost {
            notes.push(Note::LostLock { sample });
        } else if jumps.is_empty() && !found.is_reliable() {
            let glitch = found.doubtful_glitch().filter(|_| found.verdict.is_sure());
            let sample = glitch.unwrap_or(found.verdict.weakest);
            notes.push(Note::CloseRival { sample, error: 2.0 * found.verdict.variance.sqrt() });
        }
        match (*folding, options.threshold) {
            (Folding::Narrow(likely), _) => notes.push(Note::ThresholdTooLarge { likely }),
            (Folding::Never, _) => {
                notes.extend(found.verdict.has_signal().then_some(Note::NeverFolded))
            }
            (Folding::Folded, given) if found.scale.doubt > 0.0 => {
                notes.push(Note::ThresholdMeasured {
                    threshold,
                    deviation: threshold * found.scale.doubt,
                    given,
                });
            }
            _ => {}
        }
        if let Some(&first) = found.glitches.first() {
            notes.push(Note::Glitches { count: found.glitches.len(), first });
        }
        notes
    }
}
