//! A solution in the caller's terms: its notes, its threshold and its counts.

use crate::circuit::Mending;
use crate::converter::{Hypothesis, Intake, Record};
use crate::decode::{Doubt, GRAVE, Rival};
use crate::math::{in_order, mean, nearest, peak};
use crate::mend::by_filling;
use crate::note::QUIET;
use crate::options::Checked;
use crate::search::{Folding, Solution};
use crate::verify::Candidate;
use crate::{Circuit, Note, Sample};
use std::ops::Range;

/// In samples. A loss of lock this near a jump in time is that jump.
const AT_A_JUMP: usize = 48;
/// In samples. A doubt this near a gap is about that gap.
const AT_A_GAP: usize = 16;
/// The samples that give the mean level near enough, with no pass over all of a long record.
const LEVEL_WINDOW: usize = 1 << 16;

/// What every result says of its counts.
pub(crate) struct Report<T> {
    pub threshold: Option<f64>,
    pub reliable: bool,
    pub risk: f64,
    pub notes: Vec<Note>,
    pub glitches: Vec<usize>,
    pub jumps: Vec<usize>,
    pub stretches: Vec<Range<usize>>,
    pub circuit: Option<Circuit<T>>,
    /// The samples without that circuit's faults.
    pub without_circuit: Option<Vec<T>>,
}

impl<T: Sample> Report<T> {
    /// For the counts of the `solution`, less the whole part of `level`.
    pub fn new(
        (solution, level): (&Solution<'_, T>, T),
        mending: Option<&Mending<T>>,
        intake: &Intake<'_, T>,
        options: &Checked,
    ) -> Self {
        let (found, record) = (&solution.found, solution.found.record());
        let (scale, mut glitches) = (record.scale(), record.left_out());
        glitches.retain(|&m| !intake.is_absent(m));
        let (threshold, given) = (scale.step / 2.0, options.threshold);
        let mut notes = doubts(solution, mending, options);
        let reliable = notes.is_empty();
        let is_narrow = notes.iter().any(|note| matches!(note, Note::ThresholdTooLarge { .. }));
        if solution.folding.is_never() {
            notes.extend((reliable && !options.is_unfolded).then_some(Note::NeverFolded));
        } else if scale.is_measured() && !is_narrow {
            let deviation = threshold * scale.relative_std;
            notes.push(Note::ThresholdMeasured { threshold, deviation, given });
        } else if given.is_none() {
            notes.push(Note::Wrapped { bits: scale.step.log2().round() as u32 });
        }
        let absent = &intake.absent;
        notes.extend(absent.first().map(|&first| Note::Missing { count: absent.len(), first }));
        let made_up: Vec<_> = record.made_up().into_iter().map(|run| run.0).collect();
        notes.extend(made_up.first().map(|run| Note::MadeUp {
            count: made_up.len(),
            first: run.start,
            samples: made_up.iter().map(Range::len).sum(),
        }));
        let by_circuit = mending.map_or(Vec::new(), Mending::spoilt);
        let is_lone = |m: &usize| {
            let run = made_up.get(made_up.partition_point(|run| run.end <= *m));
            run.is_none_or(|run| run.start > *m) && by_circuit.binary_search(m).is_err()
        };
        let (faint, lone): (Vec<usize>, Vec<usize>) =
            glitches.iter().copied().filter(is_lone).partition(|&m| intake.is_faint(m));
        notes.extend(faint.first().map(|&first| Note::Faint { count: faint.len(), first }));
        notes.extend(lone.first().map(|&first| Note::Glitches { count: lone.len(), first }));
        glitches.extend(by_circuit.into_iter().filter(|&m| !intake.is_absent(m)));
        let shift = nearest(level);
        let circuit = mending.map(|own| own.circuit(found.hypothesis(), shift, options.rate));
        notes.extend(circuit.iter().flat_map(|circuit| notes_on(circuit, options.rate)));
        let without_circuit =
            mending.map(|own| with_long_gaps(own.signal(found.hypothesis(), shift), intake));
        let is_known = !solution.folding.is_never() || given.is_some();
        Self {
            threshold: is_known.then_some(threshold),
            reliable,
            risk: found.risk().chance(),
            notes,
            glitches: in_order(glitches),
            circuit,
            without_circuit,
            jumps: found.hypothesis().counts.jumps.clone(),
            stretches: found.stretches(options.max_risk),
        }
    }
}

/// Why the counts are not reliable; nothing if they are.
fn doubts<T: Sample>(
    solution: &Solution<'_, T>,
    mending: Option<&Mending<T>>,
    options: &Checked,
) -> Vec<Note> {
    let (found, chance) = (&solution.found, solution.found.risk().chance());
    let jumps = &found.hypothesis().counts.jumps;
    let mut notes =
        Vec::from_iter(jumps.first().map(|&first| Note::Jumps { count: jumps.len(), first }));
    if chance >= options.max_risk {
        let too_slow = mending.and_then(Mending::share_if_mostly_in_transit);
        let cause =
            too_slow.map_or_else(|| cause(found, options), |share| Note::FoldsTooSlow { share });
        // A jump troubles any model of the samples about it.
        let is_at_a_jump =
            |sample: usize| jumps.iter().any(|jump| jump.abs_diff(sample) <= AT_A_JUMP);
        match cause {
            Note::CloseRival { .. } if !jumps.is_empty() => {}
            Note::LostLock { sample } if is_at_a_jump(sample) => {}
            Note::NothingFound | Note::LostLock { .. } => notes.push(cause),
            _ => notes.extend([cause, Note::Risk { chance }]),
        }
        if let Folding::Narrow(likely) = solution.folding {
            notes.push(Note::ThresholdTooLarge { likely });
        }
    }
    notes.extend(
        found
            .uncertain_step()
            .filter(|_| notes.is_empty())
            .map(|share| Note::ThresholdUncertain { share }),
    );
    notes
}

/// The note for the likeliest rival. One flaw brings on others, so the graver kinds come first.
fn cause<T: Sample>(found: &Candidate<'_, T>, options: &Checked) -> Note {
    let (evidence, record) = (found.evidence(), found.record());
    let graver = [evidence.of_noise(), found.global_risk()]
        .into_iter()
        .find(|own| own.chance() >= options.max_risk);
    let grave = found
        .local_doubts()
        .cloned()
        .chain(found.hypothesis().counts.lost.iter().cloned().map(Doubt::unrelated))
        .filter(|doubt| doubt.odds >= GRAVE);
    let first = grave.min_by_key(|doubt| doubt.span.start).map(|doubt| doubt.risk());
    let (risk, error) =
        (graver.or(first).unwrap_or(found.risk()), 2.0 * evidence.variance().sqrt());
    match risk.likeliest().unwrap_or(Rival::Noise) {
        Rival::Noise => match &evidence.lines {
            Some(lines) if evidence.nats > 0.0 => {
                Note::TooFewSamples { samples: record.len(), parameters: lines.parameters::<T>() }
            }
            _ => Note::NothingFound,
        },
        Rival::Ramp => Note::RampTies,
        Rival::Cycle(period) => {
            Note::PeriodTies { period, frequency: options.rate / period as f64 }
        }
        Rival::Simpler => Note::SimplerRival,
        Rival::Threshold => Note::ThresholdTies,
        Rival::Unrelated(sample) => gap_near(record, sample).unwrap_or(Note::LostLock { sample }),
        Rival::Slip(sample) if risk.odds() >= GRAVE && error < QUIET => {
            gap_near(record, sample).unwrap_or(Note::LostLock { sample })
        }
        Rival::Slip(sample) => {
            gap_near(record, sample).unwrap_or(Note::CloseRival { sample, error })
        }
    }
}

fn gap_near<T: Sample>(record: &Record<'_, T>, sample: usize) -> Option<Note> {
    let gaps = record.gaps(0..record.len());
    let distance = |run: &&[usize]| sample.clamp(run[0], run[run.len() - 1]).abs_diff(sample);
    let nearest = gaps
        .chunk_by(|a, b| b - a == 1)
        .min_by_key(distance)
        .filter(|run| distance(run) <= AT_A_GAP)?;
    Some(Note::GapNotBridged { first: nearest[0], count: nearest.len() })
}

/// The `signal`, with the samples as given in each gap that is too long to fill in.
fn with_long_gaps<T: Sample>(mut signal: Vec<T>, intake: &Intake<'_, T>) -> Vec<T> {
    by_filling(&intake.absent).filter(|own| !own.1).for_each(|(m, _)| signal[m] = intake.given[m]);
    signal
}

fn notes_on<T: Sample>(circuit: &Circuit<T>, rate: f64) -> Vec<Note> {
    let Circuit { step_up, step_down, in_transit, clipped, .. } = circuit;
    let steps = [*step_up, *step_down];
    let steps = T::parts(&steps);
    let spread = steps.iter().fold(0.0, |most: f64, own| most.max(*own))
        / steps.iter().fold(f64::MAX, |least, own| least.min(*own))
        - 1.0;
    let errors = peak(&circuit.level_errors) / mean(steps);
    [
        (!circuit.response.is_empty()).then_some(Note::InTransit {
            count: in_transit.len(),
            time: circuit.settling_time * rate,
        }),
        (spread > 0.0)
            .then_some(Note::UnequalSteps { share: spread, of_parts: step_up == step_down }),
        (errors > 0.0).then_some(Note::UnevenLevels { share: errors }),
        clipped.first().map(|&first| Note::Clipped { count: clipped.len(), first }),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// The mean of the unfolded signal, in folds.
pub(crate) fn level<T: Sample>(found: &Hypothesis<'_, T>) -> T {
    mean(&found.unfolded(0..found.len().min(LEVEL_WINDOW)))
}

/// The counts of the samples as given, and the whole part of `level`, which is to come off them.
pub(crate) fn into_counts<T: Sample>(
    solution: Solution<'_, T>,
    intake: &Intake<'_, T>,
    level: T,
) -> (Vec<T>, T) {
    let found = solution.found.into_parts().0;
    if solution.folding.is_never() {
        let shift = nearest(mean(found.counts.at(0..found.len().min(LEVEL_WINDOW))));
        let mut counts = found.counts.values;
        counts.fill(shift);
        return (counts, shift);
    }
    (found.into_counts_of(intake.given), nearest(level))
}
