//! Theorems 1 to 3, on tones at a rate of 1.

use std::f64::consts::{E, TAU};

use modlse::paper::{hod_order, hod_unfold};
use modlse::{Complex64, difference, fold, fold_counts};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{any_scale, real_parts, seeded};

/// Each tone is its frequency, its size and its phase in turns.
fn signal(tones: &[(f64, f64, f64)], count: u32) -> Vec<Complex64> {
    let at = |m: u32| -> Complex64 {
        let tone = |&(cycles, size, phase): &(f64, f64, f64)| {
            Complex64::from_polar(size, TAU * (cycles * f64::from(m) + phase))
        };
        tones.iter().map(tone).sum()
    };
    (0..count).map(at).collect()
}

/// Sizes in thresholds; frequencies as shares of the highest.
fn any_tones() -> impl Strategy<Value = Vec<(f64, f64, f64)>> {
    vec((prop_oneof![-1.0..-0.1, 0.1..1.0], 1.0..20.0, 0.0..1.0), 1..5)
}

fn largest_count_step(samples: &[f64], threshold: f64) -> f64 {
    let steps = difference(&fold_counts(samples, threshold).unwrap(), 1).unwrap();
    steps.iter().fold(0.0, |most, step| step.abs().max(most))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn theorem_1_gives_the_difference_and_the_signal(
        mut tones in any_tones(), threshold in any_scale(), share in 0.05..1.0_f64,
    ) {
        let highest = share / (2.0 * TAU * E);
        tones.iter_mut().for_each(|t| *t = (t.0 * highest, t.1 * threshold, t.2));
        let peak: f64 = tones.iter().map(|tone| tone.1).sum();
        let order = hod_order(peak, threshold, highest, 1.0)?.unwrap();
        prop_assert!(peak * (share / 2.0).powi(order as i32) <= threshold);
        prop_assert_eq!(hod_order(peak, threshold, highest * 1.01 / share, 1.0)?, None);

        let clean = signal(&tones, 8 + (7.0 * peak / threshold) as u32);
        let folded = fold(&clean, threshold)?;
        let recovered = fold(&difference(&folded, order)?, threshold)?;
        for (ours, truth) in recovered.iter().zip(difference(&clean, order)?) {
            prop_assert!((ours - truth).norm() < 1e-9 * threshold);
        }
        let unfolded = hod_unfold(&folded, threshold, order)?;
        for (ours, truth) in unfolded.iter().zip(&clean) {
            prop_assert!((ours - truth - (unfolded[0] - clean[0])).norm() < 1e-9 * threshold);
        }
    }

    #[test]
    fn theorem_3_keeps_count_steps_within_one(
        mut tones in any_tones(), threshold in any_scale(), share in 0.5..1.0,
    ) {
        let slope: f64 = tones.iter().map(|tone| TAU * tone.0.abs() * tone.1).sum();
        tones.iter_mut().for_each(|t| *t = (t.0 * share * 2.0 / slope, t.1 * threshold, t.2));
        prop_assert!(largest_count_step(&real_parts(&signal(&tones, 300)), threshold) <= 1.0);
    }
}

#[test]
fn just_past_theorem_3_a_step_reaches_two() {
    let step_at = |share: f64| {
        let tone = (share * 2.0 / (TAU * 37.3), 37.3, 0.1);
        largest_count_step(&real_parts(&signal(&[tone], 20_000)), 1.0)
    };
    assert_eq!([step_at(0.999), step_at(1.02)], [1.0, 2.0]);
}

#[test]
fn theorem_2_bounds_the_chance_of_a_fold_over_random_phases() {
    let rng = &mut fastrand::Rng::with_seed(2);
    for bound in [0.9, 0.7, 0.5] {
        let cycles = (1.0 - bound) * 2.0 / (TAU * 100.0);
        let is_equal = |_: &u32| {
            let pair = real_parts(&signal(&[(cycles, 100.0, rng.f64())], 2));
            let steps = [fold(&pair, 1.0).unwrap(), pair].map(|pair| pair[1] - pair[0]);
            (steps[0] - steps[1]).abs() < 1e-9
        };
        let share = (0..20_000).filter(is_equal).count() as f64 / 20_000.0;
        // One tone's mean slope is 2 / pi of its steepest, which gives the exact chance.
        let exact = 1.0 - (1.0 - bound) * 4.0 / TAU;
        assert!(share >= bound && (share - exact).abs() < 0.015, "{share} against {exact}");
    }
}
