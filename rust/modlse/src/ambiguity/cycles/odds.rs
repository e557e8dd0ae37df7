//! How likely some amplitudes are, against those that other cycles would give.

use super::family::{Family, LINE_SHARE};
use super::harmonics::Harmonics;
use super::nearest::rivals;
use crate::Sample;
use crate::decode::{Risk, Rival};
use crate::math::work;

/// The chance that lines may sit on a family's frequencies, as on a bench with round numbers.
pub(super) const ON_A_FRACTION: f64 = 0.01;
/// The share of lone lines that are too large for the search in a small family to find.
const TOO_LARGE: f64 = 0.03;
/// The cycles that are taken out on one reading, and the nats that each must gain.
const MOST_CYCLES: usize = 4;
const LEAST_GAIN: f64 = 1e-6;

/// The cycles to add that make the amplitudes likeliest, and the risk then.
pub(super) fn settle<T: Sample>(mut own: Harmonics) -> (Vec<Vec<T>>, Risk) {
    let mut cycles = Vec::new();
    loop {
        own = own.with_repeating_noise();
        let mut rivals = rivals::<T>(&own);
        let known: Vec<(Family, f64)> =
            own.families::<T>().map(|family| (family, density::<T>(&own, family).all)).collect();
        let lead = |(cycle, rival): &(Vec<T>, Harmonics)| {
            let each = |&(family, old): &(Family, f64)| density::<T>(rival, family).all - old;
            changed_by(cycle, &known).map(each).sum::<f64>()
        };
        let leads = rivals.iter().map(lead).enumerate();
        let best = leads.max_by(|a, b| a.1.total_cmp(&b.1));
        let may_go_on = cycles.len() < MOST_CYCLES && work::is_left();
        let Some((best, _)) = best.filter(|best| best.1 > LEAST_GAIN && may_go_on) else {
            return (cycles, risk::<T>(&own, &known, &rivals));
        };
        let cycle;
        (cycle, own) = rivals.swap_remove(best);
        cycles.push(cycle);
    }
}

/// Those of the `known` families, each with its log density, that a `cycle` has amplitudes in.
fn changed_by<'a, T>(
    cycle: &[T],
    known: &'a [(Family, f64)],
) -> impl Iterator<Item = &'a (Family, f64)> {
    let length = cycle.len();
    known.iter().filter(move |own| length.is_multiple_of(own.0.period))
}

/// The log densities of a family's amplitudes.
struct Density {
    without_lines: f64,
    all: f64,
}

fn density<T: Sample>(own: &Harmonics, family: Family) -> Density {
    let (mut without_lines, mut mixed) = (0.0, ON_A_FRACTION.ln());
    for reading in own.all.iter().filter(|own| own.is_in::<T>(family)).map(|own| own.reading) {
        let (noise, line) = (reading.without_line(reading.value), reading.with_line(reading.value));
        // A peak about no line is no likelier than a line.
        let noise = noise + if reading.is_peak { (ON_A_FRACTION * LINE_SHARE).ln() } else { 0.0 };
        without_lines += noise;
        mixed += log_sum(noise + (-LINE_SHARE).ln_1p(), line + LINE_SHARE.ln());
    }
    Density { without_lines, all: log_sum(without_lines, mixed) }
}

/// The `rivals` that were found are counted. The rest have lines, and are spread so widely that
/// their densities sum to their share of the prior, over the volume of a cell.
fn risk<T: Sample>(
    own: &Harmonics,
    known: &[(Family, f64)],
    rivals: &[(Vec<T>, Harmonics)],
) -> Risk {
    let of_the_rest = |&(family, density): &(Family, f64)| {
        let size = family.size::<T>() as i32;
        let none = (1.0 - LINE_SHARE).powi(size);
        let one = f64::from(size) * LINE_SHARE * (1.0 - LINE_SHARE).powi(size - 1);
        let counted = none
            + if family.is_small::<T>() && !own.noise_repeats {
                (1.0 - TOO_LARGE) * one
            } else {
                0.0
            };
        let nats = density + family.log_cell::<T>();
        Risk::of(Rival::Cycle(family.period), ON_A_FRACTION * (1.0 - counted) * (-nats).exp())
    };
    let of_one = |(cycle, rival): &(Vec<T>, Harmonics)| {
        let lead = |&(family, old): &(Family, f64)| {
            let new = density::<T>(rival, family);
            let is_counted = family.is_small::<T>() || (new.all - old).abs() < LEAST_GAIN;
            (if is_counted { new.all } else { new.without_lines }) - old
        };
        Risk::of(Rival::Cycle(cycle.len()), changed_by(cycle, known).map(lead).sum::<f64>().exp())
    };
    let risks: Vec<Risk> = known.iter().map(of_the_rest).chain(rivals.iter().map(of_one)).collect();
    let risk: Risk = risks.iter().copied().sum();
    // Where several periods tie, what could be added repeats after all of them.
    let is_tied =
        |period: &usize| risks.iter().any(|risk| risk.doubt() == Some(Rival::Cycle(*period)));
    let tied: Vec<usize> = own.periods.iter().copied().filter(is_tied).collect();
    let common = (2..=own.common.unwrap_or(0)).find(|n| tied.iter().all(|period| n % period == 0));
    common.filter(|_| tied.len() > 1).map_or(risk, |period| risk.renamed(Rival::Cycle(period)))
}

fn log_sum(a: f64, b: f64) -> f64 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}
