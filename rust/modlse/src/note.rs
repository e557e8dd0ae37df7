//! What a result has to say for itself.

use std::fmt::{self, Display, Formatter};

use crate::error::{Error, short};

/// In thresholds, an rms that is too small to be the cause of a doubt.
pub(crate) const QUIET: f64 = 0.15;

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
    /// The lines are those of the `count` samples from the `first`, as the rest are not surely related to them.
    LongestStretch { first: usize, count: usize },
    /// The `count` samples from the `first` are in no segment, as their counts are in doubt.
    Skipped { first: usize, count: usize },
    /// `count` samples, from the `first`, were left out, as their weights leave them mostly noise.
    Faint { count: usize, first: usize },
    /// `count` lines may have a cycle more or fewer across a gap. The strongest of them is at
    /// `frequency`, with this `chance`.
    Fringes { count: usize, frequency: f64, chance: f64 },
    /// The lines leave `share` of the signal's power, and far from white.
    Structure { share: f64 },
    /// This `share` of the samples are caught in a fold, and too few have settled. Not reliable.
    FoldsTooSlow { share: f64 },
    /// A fold takes a `time` of so many samples to settle, and `count` samples were caught in one.
    InTransit { count: usize, time: f64 },
    /// The steps differ by this `share` of themselves: those `of_parts`, I and Q, or else up and down.
    UnequalSteps { share: f64, of_parts: bool },
    /// The levels that the circuit takes off are uneven, by up to this `share` of a step.
    UnevenLevels { share: f64 },
    /// `count` samples, from the `first`, lie on a rail of the converter.
    Clipped { count: usize, first: usize },
}

/// As its code, its sample and its sentence.
#[cfg(feature = "serde")]
impl serde::Serialize for Note {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeStruct;
        let mut fields = serializer.serialize_struct("Note", 3)?;
        fields.serialize_field("code", self.code())?;
        fields.serialize_field("sample", &self.sample())?;
        fields.serialize_field("text", &self.to_string())?;
        fields.end()
    }
}

impl Note {
    /// A name for its kind, such as `"lost_lock"`. Unlike the sentence, it never changes.
    pub fn code(&self) -> &'static str {
        match self {
            Self::NothingFound => "nothing_found",
            Self::CloseRival { .. } => "close_rival",
            Self::TooFewSamples { .. } => "too_few_samples",
            Self::SimplerRival => "simpler_rival",
            Self::LostLock { .. } => "lost_lock",
            Self::GapNotBridged { .. } => "gap_not_bridged",
            Self::PeriodTies { .. } => "period_ties",
            Self::RampTies => "ramp_ties",
            Self::Jumps { .. } => "jumps",
            Self::ThresholdTooLarge { .. } => "threshold_too_large",
            Self::ThresholdUncertain { .. } => "threshold_uncertain",
            Self::ThresholdMeasured { .. } => "threshold_measured",
            Self::Wrapped { .. } => "wrapped",
            Self::NeverFolded => "never_folded",
            Self::Glitches { .. } => "glitches",
            Self::Missing { .. } => "missing",
            Self::MadeUp { .. } => "made_up",
            Self::Wavering { .. } => "wavering",
            Self::Drift { .. } => "drift",
            Self::PoorFit { .. } => "poor_fit",
            Self::OutsideBand { .. } => "outside_band",
            Self::ThresholdTies => "threshold_ties",
            Self::Risk { .. } => "risk",
            Self::Refused(_) => "refused",
            Self::LongestStretch { .. } => "longest_stretch",
            Self::Skipped { .. } => "skipped",
            Self::Faint { .. } => "faint",
            Self::Fringes { .. } => "fringes",
            Self::Structure { .. } => "structure",
            Self::FoldsTooSlow { .. } => "folds_too_slow",
            Self::InTransit { .. } => "in_transit",
            Self::UnequalSteps { .. } => "unequal_steps",
            Self::UnevenLevels { .. } => "uneven_levels",
            Self::Clipped { .. } => "clipped",
        }
    }

    /// The first sample that it is about, if it names one.
    pub fn sample(&self) -> Option<usize> {
        self.clone().place().copied()
    }

    pub(crate) fn place(&mut self) -> Option<&mut usize> {
        match self {
            Self::CloseRival { sample, .. } | Self::LostLock { sample } => Some(sample),
            Self::GapNotBridged { first, .. }
            | Self::Jumps { first, .. }
            | Self::Glitches { first, .. }
            | Self::Missing { first, .. }
            | Self::Faint { first, .. }
            | Self::Clipped { first, .. }
            | Self::MadeUp { first, .. }
            | Self::LongestStretch { first, .. }
            | Self::Skipped { first, .. } => Some(first),
            _ => None,
        }
    }
}

impl Display for Note {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NothingFound => write!(
                f,
                "No unfolding was found that explains the samples better than noise. More effort or \
                 more samples may help; else sample faster, or fold at a higher level."
            ),
            Self::CloseRival { sample, error } if error < QUIET => write!(
                f,
                "A rival unfolding is nearly as likely near sample {sample}, where the signal does \
                 what its past did not foretell. Sample faster, or fold at a higher level."
            ),
            Self::CloseRival { sample, error } => write!(
                f,
                "A rival unfolding is nearly as likely near sample {sample}: what cannot be predicted \
                 is {error:.2} thresholds rms. Lower the noise, sample faster, or fold at a higher level."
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
                "Lock was lost near sample {sample}: the signal changes abruptly there, or cannot be \
                 predicted to within half a fold. The counts on its two sides may differ by whole \
                 folds. Sample faster, or fold at a higher level. Take each stretch alone."
            ),
            Self::GapNotBridged { first, count } => write!(
                f,
                "The two sides of the gap of {} at sample {first} are not related: nothing bridges it \
                 surely, so their counts may differ by whole folds. Take each stretch alone.",
                counted(count, "sample", "samples")
            ),
            Self::Missing { count, first } => {
                write!(
                    f,
                    "No weight is given to {}, {}.",
                    counted(count, "missing sample", "missing samples"),
                    from(count, first)
                )
            }
            Self::Faint { count, first } => write!(
                f,
                "The weights leave {} too faint to use, {}. The fold of each is a guess, and it is \
                 listed in glitches.",
                counted(count, "sample", "samples"),
                from(count, first)
            ),
            Self::MadeUp { count, first, samples } => write!(
                f,
                "The samples are flat or straight in {}, {}, as when a logger holds, zeroes or bridges \
                 lost data. Those {samples} samples are taken as missing, and listed in glitches.",
                counted(count, "run", "runs"),
                from(count, first)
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
                "The record jumps in time in {}, {}, as when data are dropped: the same lines go on \
                 with their phases moved. Take each stretch alone.",
                counted(count, "place", "places"),
                from(count, first)
            ),
            Self::LongestStretch { first, count } => write!(
                f,
                "The lines are those of the longest stretch, {count} samples from sample {first}. Use \
                 estimate_segments for those of each."
            ),
            Self::Skipped { first, count } => write!(
                f,
                "No segment holds the {} from sample {first}, where the counts are in doubt.",
                counted(count, "sample", "samples")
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
                "No weight is given to {}, {}. A glitch fits no unfolding, so its fold is a guess.",
                counted(count, "glitch", "glitches"),
                from(count, first)
            ),
            Self::Wavering { count, frequency } => write!(
                f,
                "{}, the strongest at {}: each is one source that changes, or \
                 tones too close to resolve. Their sizes are means; envelopes() has their course.",
                counted(count, "line wavers", "lines waver"),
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
            Self::Fringes { count, frequency, chance } => write!(
                f,
                "{} nearly as well with a cycle more or fewer across the gap, the strongest at {}, with a \
                 chance of {:.0}%. The error bars allow for that. A few samples inside the gap would settle it.",
                counted(count, "line fits", "lines fit"),
                short(frequency),
                100.0 * chance
            ),
            Self::Structure { share } => write!(
                f,
                "The lines leave {:.0}% of the power, and that is far from white: it is noise in a narrow \
                 band, or a signal that is not made of lines, such as a pulse or a step. Look at the waveform.",
                100.0 * share
            ),
            Self::FoldsTooSlow { share } => write!(
                f,
                "The folds are too slow for this signal: {:.0}% of the samples are caught in one, and \
                 the rest do not settle the counts. Use a smaller or slower signal, a higher threshold, \
                 or a faster reset.",
                100.0 * share
            ),
            Self::InTransit { count, time } => write!(
                f,
                "A fold takes {} samples to settle, and has caught {} in transit, listed in glitches. \
                 Use mended() for the waveform without that.",
                short(two_digits(time)),
                counted(count, "sample", "samples")
            ),
            Self::UnequalSteps { share, of_parts } => write!(
                f,
                "The circuit's steps {} differ by {}%{}. Use mended() for the waveform without that.",
                if of_parts { "for I and Q" } else { "up and down" },
                short(two_digits(100.0 * share)),
                if of_parts { "" } else { ", so its output creeps" }
            ),
            Self::UnevenLevels { share } => write!(
                f,
                "The circuit's levels are uneven, by up to {}% of a step. Use mended() for the waveform \
                 without that.",
                short(two_digits(100.0 * share))
            ),
            Self::Clipped { count, first } => write!(
                f,
                "The converter clipped {}, {}, as when a circuit runs out of folds. They are listed in \
                 glitches. Use mended() for the waveform without that.",
                counted(count, "sample", "samples"),
                from(count, first)
            ),
            Self::OutsideBand { count } => {
                write!(
                    f,
                    "{} outside the band, and not reported. Widen the band to see more.",
                    counted(count, "line is", "lines are")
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

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// The place of the `first` of so many things.
fn from(count: usize, first: usize) -> String {
    format!("{}at sample {first}", if count == 1 { "" } else { "first " })
}

fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
