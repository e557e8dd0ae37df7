//! Records with no noise, whose exact ties and zeros are what numerical code least expects.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::math::wrap;

/// So many `cases`, the same on every run. `PROPTEST_CASES` asks for more.
pub(crate) fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |own| own.parse().unwrap());
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 64,
        ..Config::default()
    }
}

/// One part of a record, in folds.
#[derive(Debug, Clone, Copy)]
enum Part {
    Decay { size: f64, rate: f64, omega: f64 },
    Ramp { slope: f64, bend: f64 },
    Pulses { size: f64, period: usize, width: usize },
    Rest,
    Zeros,
}

impl Part {
    /// Its sample `m`, where the part before it ended at `level`.
    fn at(self, m: usize, level: f64) -> f64 {
        let time = m as f64;
        match self {
            Self::Decay { size, rate, omega } => size * (-rate * time).exp() * (omega * time).cos(),
            Self::Ramp { slope, bend } => level + (slope + bend * time) * time,
            Self::Pulses { size, period, width } => size * f64::from(m % period < width),
            Self::Rest => level,
            Self::Zeros => 0.0,
        }
    }
}

fn part() -> impl Strategy<Value = Part> {
    prop_oneof![
        (0.1..8.0, 0.0..0.4, 0.0..3.2).prop_map(|(size, rate, omega)| Part::Decay {
            size,
            rate,
            omega
        }),
        (-0.6..0.6, prop_oneof![Just(0.0), -0.002..0.002])
            .prop_map(|(slope, bend)| Part::Ramp { slope, bend }),
        (-3.0..3.0, 2..60usize, 1..20usize).prop_map(|(size, period, width)| Part::Pulses {
            size,
            period,
            width
        }),
        Just(Part::Rest),
        Just(Part::Zeros),
    ]
}

/// Samples that are folded at a threshold of a half: exact, or rounded to some bits.
pub(super) fn clean_record() -> impl Strategy<Value = Vec<f64>> {
    let parts = prop::collection::vec((part(), 16..200usize), 1..4);
    (parts, prop::option::of(3..25i32)).prop_map(|(parts, bits)| {
        let mut signal: Vec<f64> = Vec::new();
        for (part, length) in parts {
            let level = signal.last().copied().unwrap_or(0.0);
            signal.extend((0..length).map(|m| part.at(m, level)));
        }
        let levels = bits.map(|bits| 2f64.powi(bits));
        let round = |own: f64| levels.map_or(own, |levels| (own * levels).round() / levels);
        signal.into_iter().map(|own| round(wrap(own))).collect()
    })
}
