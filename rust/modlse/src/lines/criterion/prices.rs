//! What the parts of a model cost, in nats. The model to choose is the one whose prices, less its
//! log likelihood, are least.

use std::f64::consts::PI;

/// The chance that white noise alone gives a record a line.
const FALSE_ALARM: f64 = 1e-3;
/// In nats. Noise gains this much from one more real parameter once in ten thousand.
pub(crate) const SHAPE_PRICE: f64 = 7.5;
/// Within this many bins of a stronger line, a line saves most of what it costs to say where it is.
/// But it pays the log of their powers' ratio, up to so much: the weaker it is, the likelier that it
/// is only the other's wavering.
const SATELLITE: f64 = 3.0;
const PLACE_SAVING: f64 = 5.0;
const MOST_FOR_WEAKNESS: f64 = 8.0;

/// That of a steady line in a record of so many real `parts`. It is also how many times the noise's
/// mean power a peak must reach, by Rice's formula for crossings.
pub(crate) fn line_price(parts: usize) -> f64 {
    let level = (parts as f64 / 2.0 / FALSE_ALARM).ln();
    level + 0.5 * (level * PI / 3.0).ln()
}

/// What `lines`, each a frequency in bins and a power, pay for lying beside stronger ones.
/// It may be negative.
pub(crate) fn satellite_price(lines: &[(f64, f64)]) -> f64 {
    let each = |&(bins, power): &(f64, f64)| {
        let near =
            lines.iter().filter(|other| (other.0 - bins).abs() < SATELLITE && other.1 > power);
        near.map(|other| (other.1 / power).ln().min(MOST_FOR_WEAKNESS) - PLACE_SAVING)
            .reduce(f64::max)
            .unwrap_or(0.0)
    };
    lines.iter().map(each).sum()
}

/// Whether two lines, each a frequency in bins and a decay in nepers over the record, lie within a
/// width of each other. One line whose decay is not quite exponential looks so too.
pub(crate) fn overlap(a: (f64, f64), b: (f64, f64)) -> bool {
    (a.0 - b.0).abs() < a.1.abs().min(b.1.abs()) / PI
}

/// What such `lines` pay for each pair of them that overlaps.
pub(crate) fn overlap_price(lines: &[(f64, f64)]) -> f64 {
    const EACH_PAIR: f64 = 15.0;
    let with_earlier =
        |(k, &a): (usize, &(f64, f64))| lines[..k].iter().filter(|&&b| overlap(a, b)).count();
    EACH_PAIR * lines.iter().enumerate().map(with_earlier).sum::<usize>() as f64
}

/// What so many real `parameters` pay for their digits, if they hold `height` times the noise's
/// power in a bin. The other prices are those of parts that can only just be seen.
pub(crate) fn precision_price(parameters: usize, height: f64) -> f64 {
    const JUST_SEEN: f64 = 10.0;
    0.5 * parameters as f64 * (height / JUST_SEEN).max(1.0).ln()
}

/// What a line must gain in some rows that share it: on average, or else in one of them.
#[derive(Clone, Copy)]
pub(crate) struct PooledPrice {
    mean: f64,
    lone: f64,
}

impl PooledPrice {
    /// For `rows` of so many real `parts`, whose noise is worth that of `independent` ones.
    pub fn new(parts: usize, rows: usize, independent: f64) -> Self {
        // Noise gains an exponential number of nats in each row. This inverts Chernoff's bound.
        let each = line_price(parts) / independent;
        let step = |mean: f64, _| mean - (mean - 1.0 - mean.ln() - each) / (1.0 - mean.recip());
        let lone = line_price(parts) + (rows as f64).ln();
        Self { mean: if rows == 1 { f64::MAX } else { (0..12).fold(2.0 + 2.0 * each, step) }, lone }
    }

    /// How many times its price a line gains, with this `mean` over the rows and `most` in one.
    /// Noise alone gains a mean of 1.
    pub fn margin(&self, mean: f64, most: f64) -> f64 {
        ((mean - 1.0) / (self.mean - 1.0)).max(most / self.lone)
    }
}
