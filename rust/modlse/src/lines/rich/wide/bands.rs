//! A source that wanders too far for any series is a hill in the spectrum. Its bins are then its
//! envelope, and to every other line they are noise.

use std::ops::RangeInclusive;

use num_complex::Complex64;

use super::super::super::envelope::Envelope;
use super::super::bins::{BLOCK, Bins};
use super::super::noise::{Hill, Noise};
use crate::lines::source::{MOST_DEGREE, Source};
use crate::math::{Sort, quantile};

/// A block is unexplained if half of its bins keep this many times the noise's power.
const UNEXPLAINED: f64 = 8.0;
/// In bins each way, the running median that shows a hill's shape and not its ripple.
const SMOOTHING: isize = 4;
/// Two peaks are two hills if both stand this many times over the valley between them. The ripple
/// of one hill seldom spans so much.
const PROMINENCE: f64 = 100.0;
/// A hill ends at this many times the noise's power.
const FOOT: f64 = 1.5;
/// What is wider than this share of the band is noise, and no source.
const WIDEST_SHARE: f64 = 1.0 / 16.0;

/// Lines stay as they are if they leave under this share of their hill, and are few or have few
/// weights in all; and none has more weights than that. More could stand for anything.
const RESOLVED: f64 = 0.01;
const FEW_LINES: usize = 3;
const FEW_WEIGHTS: usize = 14;

/// The hills of the record's `whole` spectrum on which its `sources` have `left` more than noise,
/// or are tangled.
/// Unless they are `settled`, only those that they will not come to explain.
pub(crate) fn unexplained_hills(
    left: &Bins,
    noise: &Noise,
    sources: &[Source],
    settled: bool,
    whole: impl FnOnce() -> Bins,
) -> Vec<Hill> {
    let median = |bins: &Bins, range: RangeInclusive<isize>| {
        quantile(&mut range.map(|bin| bins.tapered(bin).norm_sqr()).collect::<Vec<_>>(), 0.5)
    };
    let block_bins = |block: usize| (block * BLOCK) as isize..=((block + 1) * BLOCK - 1) as isize;
    let is_unexplained = |&block: &usize| {
        let least = UNEXPLAINED * noise.at((block * BLOCK + BLOCK / 2) as f64);
        left.blocks[block][1] > least * BLOCK as f64 / 2.0
            && median(left, block_bins(block)) > least
    };
    let mut blocks: Vec<usize> = (0..left.blocks.len()).filter(is_unexplained).collect();
    blocks.sort_falling(|&own| left.blocks[own][1]);
    // Enough wavering lines side by side leave no residual either, but they explain nothing.
    let is_tangled = |own: &&Source| {
        let is_line = |source: &Source| !source.is_baseline() && source.hill().is_none();
        let overlaps = |other: &&Source| {
            is_line(other) && left.apart(own.bins, other.bins) < own.reach() + other.reach()
        };
        settled && is_line(own) && own.degree() > 0 && sources.iter().filter(overlaps).count() > 1
    };
    let tangles = sources.iter().filter(is_tangled).map(|own| own.bins.round() as isize);
    let places: Vec<RangeInclusive<isize>> =
        blocks.into_iter().map(block_bins).chain(tangles.map(|bin| bin..=bin)).collect();
    let Some(whole) = (!places.is_empty()).then(whole) else { return Vec::new() };
    let power = |bin: isize| whole.tapered(bin).norm_sqr();
    let height = |bin: isize| median(&whole, bin - SMOOTHING..=bin + SMOOTHING);
    let (mut hills, mut seen): (Vec<Hill>, Vec<Hill>) = Default::default();
    for place in places {
        let is_free = |bin: isize| {
            let is_in_band = bin.rem_euclid(left.count as isize) != 0
                && (!left.is_real || 2 * bin < left.count as isize);
            is_in_band
                && !seen
                    .iter()
                    .chain(noise.hills())
                    .any(|hill| hill.level(bin as f64, left.count).is_some())
        };
        let free = place.filter(|&bin| is_free(bin));
        let Some(start) =
            free.max_by(|&a, &b| left.tapered(a).norm_sqr().total_cmp(&left.tapered(b).norm_sqr()))
        else {
            continue;
        };
        let mut top = power(start);
        let mut foot = |side: isize| {
            let (mut bin, mut valley) = (start, (height(start), start));
            while is_free(bin + side) {
                bin += side;
                let here = height(bin);
                valley = if here < valley.0 { (here, bin) } else { valley };
                if power(bin).min(top) > PROMINENCE * valley.0 {
                    return valley.1;
                }
                if here < FOOT * noise.at(bin as f64) {
                    break;
                }
                if power(bin) > top {
                    (top, valley) = (power(bin), (f64::MAX, bin));
                }
            }
            bin
        };
        let (first, last) = (foot(-1), foot(1));
        let levels = (first..=last).map(|bin| height(bin).max(power(bin))).collect();
        let hill = Hill { first, levels };
        let reaches_zero =
            [first - 1, last + 1].iter().any(|bin| bin.rem_euclid(left.count as isize) == 0);
        let widest = (WIDEST_SHARE * left.count as f64).max(3.0 * BLOCK as f64);
        let on: Vec<&Source> =
            sources.iter().filter(|own| hill.level(own.bins, left.count).is_some()).collect();
        let share = |at: fn(&Bins, isize) -> Complex64| {
            let energy =
                |bins: &Bins| (first..=last).map(|bin| at(bins, bin).norm_sqr()).sum::<f64>();
            energy(left) / energy(&whole)
        };
        let share = share(Bins::at).min(share(Bins::tapered));
        let weights: usize = on.iter().map(|own| own.weights.len()).sum();
        let are_few =
            on.len() <= FEW_LINES && on.iter().all(|own| own.weights.len() <= FEW_WEIGHTS);
        let is_resolved = share < RESOLVED && (are_few || weights <= FEW_WEIGHTS);
        let is_source = !on.is_empty()
            || (first..=last).any(|bin| height(bin) > PROMINENCE * noise.at(bin as f64));
        let filled = hill.levels.iter().filter(|&&level| PROMINENCE * level > top).count();
        let is_due = settled || weights.max(filled) > MOST_DEGREE;
        let is_narrow = (SMOOTHING as usize..widest as usize).contains(&hill.levels.len());
        if is_source && is_narrow && is_due && !is_resolved && !reaches_zero {
            hills.push(hill.clone());
        }
        seen.push(hill);
    }
    hills
}

/// A `hill` that only falls away from a known one is its skirt, which showed when the noise there
/// was known better. The two are then one.
pub(crate) fn joined(hill: Hill, noise: &Noise, count: usize) -> Hill {
    let top = hill.levels.iter().copied().fold(0.0, f64::max);
    let known = |bin: isize, own: f64| {
        let covers = |other: &&Hill| other.level(bin as f64, count).is_some();
        noise.hills().iter().find(covers).filter(|_| PROMINENCE * own > top)
    };
    let last = hill.levels.len() - 1;
    if let Some(below) = known(hill.first - 1, hill.levels[0]) {
        Hill { first: below.first, levels: [&below.levels[..], &hill.levels].concat() }
    } else if let Some(above) = known(hill.first + last as isize + 1, hill.levels[last]) {
        let first = above.first - hill.levels.len() as isize;
        Hill { first, levels: [&hill.levels[..], &above.levels].concat() }
    } else {
        hill
    }
}

/// The envelope of the line that `source` stands for: its series, which makes the record's ends
/// meet, and all that is `left` in the bins of its `hill` over the leakage of others.
pub(crate) fn band_envelope(source: &Source, hill: RangeInclusive<isize>, left: &Bins) -> Envelope {
    let centre = source.bins.round() as isize;
    let reach = (hill.end() - centre).max(centre - hill.start());
    let foot = |edge: isize| (edge - 1..=edge + 1).map(|bin| left.at(bin)).sum::<Complex64>() / 3.0;
    let (below, above) = (foot(*hill.start()), foot(*hill.end()));
    let weight = |bin: isize| {
        let along = (bin - hill.start()) as f64 / (hill.end() - hill.start()) as f64;
        let own = left.at(bin) - below - (above - below) * along;
        if hill.contains(&bin) { own / left.unit_peak(bin) } else { Complex64::ZERO }
    };
    Envelope {
        harmonics: (centre - reach..=centre + reach).map(weight).collect(),
        ..source.envelope(left.count)
    }
}

/// In nats, what it costs to name each of a band's bins to within the noise.
pub(crate) fn band_price(hill: RangeInclusive<isize>, left: &Bins, noise: &Noise) -> f64 {
    hill.map(|bin| 1.0 + (left.at(bin).norm_sqr() / noise.at(bin as f64)).ln_1p()).sum()
}
