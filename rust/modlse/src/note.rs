//! What a result has to say for itself.

use std::fmt::{self, Display, Formatter};

use crate::error::{Error, short};

/// Something to know about a result. It prints as a sentence that says what to do.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each field is described with its variant")]
pub enum Note {
    /// No unfolding explains the samples better than noise does. Not reliable.
    NothingFound,
    /// Another unfolding, which parts from this one near `sample`, is nearly as likely. `error` is
    /// the rms of what cannot be predicted, in thresholds. Not reliable.
    CloseRival { sample: usize, error: f64 },
    /// What describes the record has `parameters` real numbers, too many for its `samples` to vouch
    /// for it. Not reliable.
    TooFewSamples { samples: usize, parameters: usize },
    /// Whole folds in a ramp or a cycle, added to these counts, give a simpler signal. Not reliable.
    SimplerRival,
    /// The counts before and after `sample` could not be joined. Not reliable.
    LostLock { sample: usize },
    /// Nothing relates the counts on the two sides of the `count` samples that are missing from
    /// the `first`. Not reliable.
    GapNotBridged { first: usize, count: usize },
    /// Counts that repeat every `period` samples, at `frequency`, could be added. Not reliable.
    PeriodTies { period: usize, frequency: f64 },
    /// Counts that rise steadily could be added. Not reliable.
    RampTies,
    /// There are `count` jumps in time, the `first` at that sample. Not reliable.
    Jumps { count: usize, first: usize },
    /// The samples fill a range that suggests the threshold `likely`. Not reliable.
    ThresholdTooLarge { likely: f64 },
    /// The threshold could not be measured to better than this `share` of itself. Not reliable.
    ThresholdUncertain { share: f64 },
    /// The `threshold` was measured, with a standard `deviation`, in place of the one `given`.
    ThresholdMeasured { threshold: f64, deviation: f64, given: Option<f64> },
    /// The samples are whole numbers that wrapped at the range of so many `bits`.
    Wrapped { bits: u32 },
    /// All fold counts are zero.
    NeverFolded,
    /// `count` samples, from the `first`, fit nothing and were left out.
    Glitches { count: usize, first: usize },
    /// `count` samples, from the `first`, came as NaN or infinite, and have no weight.
    Missing { count: usize, first: usize },
    /// `count` stretches, from sample `first`, were held, zeroed or bridged by a straight line. Their
    /// `samples` were left out.
    MadeUp { count: usize, first: usize, samples: usize },
    /// `count` lines waver, the strongest of them at `frequency`.
    Wavering { count: usize, frequency: f64 },
    /// The baseline drifts, by `rms` about its mean.
    Drift { rms: f64 },
    /// What the lines leave is more than noise; it holds `share` of the signal's power.
    PoorFit { share: f64 },
    /// `count` lines outside the band were fitted, but are not reported.
    OutsideBand { count: usize },
    /// The samples are nearly as likely with another threshold, or with none. Not reliable.
    ThresholdTies,
    /// The `chance` that a count is wrong, which follows the note that gives the cause. Not reliable.
    Risk { chance: f64 },
    /// One record of many was bad input, for this reason. Not reliable.
    Refused(Error),
}

impl Display for Note {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NothingFound => write!(
                f,
                "No unfolding was found that explains the samples better than noise. A higher rate, a \
                 larger threshold, more samples or more effort would help."
            ),
            Self::CloseRival { sample, error } => write!(
                f,
                "A rival unfolding is nearly as likely near sample {sample}: what cannot be predicted \
                 is {error:.2} thresholds rms. A larger threshold, a higher rate or less noise would help."
            ),
            Self::TooFewSamples { samples, parameters } => write!(
                f,
                "Too few samples vouch for the counts: the lines that explain these {samples} have \
                 {parameters} parameters, and so many could fit wrong counts too. More samples would help."
            ),
            Self::SimplerRival => write!(
                f,
                "A rival unfolding is simpler: these counts hold a ramp or a cycle of whole folds, as \
                 when a method slips at every period. A higher rate or the default method would help."
            ),
            Self::ThresholdUncertain { share } => write!(
                f,
                "The threshold could not be measured to better than {:.0}%, so the size of a fold is \
                 a guess. Give the threshold, or a record with more folds in it.",
                100.0 * share
            ),
            Self::LostLock { sample } => write!(
                f,
                "Lock was lost near sample {sample}, so the counts on its two sides may not agree. A \
                 larger threshold or a higher rate would help; or cut the record there."
            ),
            Self::GapNotBridged { first, count } => write!(
                f,
                "The two sides of the gap of {count} sample(s) at {first} are not related: nothing \
                 bridges it surely, so their counts may differ by whole folds. Take each side alone."
            ),
            Self::Missing { count, first } => {
                write!(f, "{count} missing sample(s), first at sample {first}, have no weight.")
            }
            Self::MadeUp { count, first, samples } => write!(
                f,
                "{count} stretch(es), first at sample {first}, are flat or straight, as when a logger \
                 holds, zeroes or bridges lost data. Their {samples} samples are taken as missing, and \
                 listed in glitches."
            ),
            Self::PeriodTies { period, frequency } => write!(
                f,
                "Rival unfoldings tie: a tone sits at a multiple of rate/{period} = {}, where folds that \
                 repeat every {period} samples cannot be seen. Use a rate that is no small multiple of \
                 the tone, or more samples.",
                short(frequency)
            ),
            Self::RampTies => write!(
                f,
                "Rival unfoldings tie: the signal is so slow and steep that a ramp of whole folds cannot \
                 be ruled out. More samples or a higher rate would help."
            ),
            Self::Jumps { count, first } => write!(
                f,
                "The record jumps in time in {count} place(s), first at sample {first}, as when data are \
                 dropped. Any lines are those of the longest stretch; use --segments or \
                 estimate_segments for each."
            ),
            Self::ThresholdTooLarge { likely } => write!(
                f,
                "The samples fill a narrower range than the threshold given, which is half the range, not \
                 all of it. It is likely to be about {}.",
                short(likely)
            ),
            Self::ThresholdMeasured { threshold, deviation, given } => {
                write!(f, "The threshold was measured as {} +- {deviation:.1e}", short(threshold))?;
                match given {
                    Some(given) => {
                        write!(f, ", not the {} given, and that was used.", short(given))
                    }
                    None => write!(f, "."),
                }
            }
            Self::Wrapped { bits } => write!(
                f,
                "The samples are whole numbers that fill {bits} bits, so half that range is the threshold."
            ),
            Self::NeverFolded => {
                write!(f, "The samples were never folded, and are taken as they are.")
            }
            Self::Glitches { count, first } => write!(
                f,
                "{count} glitch(es), first at sample {first}, were left out; they are listed in glitches."
            ),
            Self::Wavering { count, frequency } => write!(
                f,
                "{count} line(s) waver, the strongest at {}: each is one source that changes, or \
                 tones too close to resolve. Their sizes are means; envelopes() has their course.",
                short(frequency)
            ),
            Self::Drift { rms } => write!(
                f,
                "The baseline drifts by {rms:.2e} rms, which takes in any tone with under a cycle or \
                 so in the record; baseline() has its course."
            ),
            Self::PoorFit { share } => write!(
                f,
                "These lines describe the samples poorly: they leave {share:.2e} of the power, and \
                 not as noise. Allow more lines or frequencies, or take a shorter stretch."
            ),
            Self::OutsideBand { count } => {
                write!(
                    f,
                    "{count} line(s) outside the band are not reported; widen the band to see them."
                )
            }
            Self::ThresholdTies => write!(
                f,
                "The samples are nearly as likely with another threshold, or with no folds at all. Give \
                 the threshold as calibrated, or as infinite if they were never folded."
            ),
            Self::Risk { chance } if chance > 0.5 => {
                write!(f, "A count is likelier wrong than not.")
            }
            Self::Risk { chance } => {
                write!(
                    f,
                    "The odds that a count is wrong are about 1 to {}.",
                    short(two_digits((1.0 - chance) / chance))
                )
            }
            Self::Refused(ref error) => write!(f, "This record was refused: {error}."),
        }
    }
}

fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
