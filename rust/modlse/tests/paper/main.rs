//! The paper's theorems, and the laws of its building blocks, as properties.

mod folding;
mod recovery;
mod theorems;

use modlse::Complex64;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn seeded() -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

fn any_scale() -> impl Strategy<Value = f64> {
    (-100.0..100.0).prop_map(|exponent| 10_f64.powf(exponent))
}

/// Numbers with parts between -1/2 and 1/2.
fn random(rng: &mut fastrand::Rng, count: usize) -> Vec<Complex64> {
    (0..count).map(|_| Complex64::new(rng.f64() - 0.5, rng.f64() - 0.5)).collect()
}

fn real_parts(values: &[Complex64]) -> Vec<f64> {
    values.iter().map(|value| value.re).collect()
}
