//! What must hold of the answers of `unfold`, `estimate` and the stream.

use num_complex::Complex64;
use proptest::prelude::*;

use super::records::{clean_record, seeded};
use crate::math::peak;
use crate::math::test_signals::{noise, same_counts, tones, wrapped};
use crate::{Options, Unfolder, estimate, unfold};

fn options() -> Options {
    Options::new().threshold(0.5).effort(0.02)
}

/// A signal whose slope holds, bends or turns corners, with no step over 0.4 folds.
fn gentle_signal() -> impl Strategy<Value = Vec<f64>> {
    let leg = (-0.37..0.37f64, any::<bool>(), 20..120usize);
    (prop::collection::vec(leg, 2..6), 0..1000u64).prop_map(|(legs, seed)| {
        let (mut signal, mut slope) = (vec![0.0], 0.0);
        for (target, is_corner, length) in legs {
            for left in (1..=length).rev() {
                slope += (target - slope) / if is_corner { 1.0 } else { left as f64 };
                signal.push(signal[signal.len() - 1] + slope);
            }
        }
        noise::<f64>(seed, signal.len(), 0.003)
            .into_iter()
            .zip(signal)
            .map(|(noise, clean)| clean + noise)
            .collect()
    })
}

/// Two tones, each of radians a sample and a size in folds.
fn two_tones() -> impl Strategy<Value = [(f64, f64); 2]> {
    ((0.15..1.0, 1.0..8.0), (1.1..1.5, 0.05..1.0)).prop_map(|(first, second)| [first, second])
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn where_unwrapping_is_right_with_room_to_spare_so_is_unfold(signal in gentle_signal()) {
        let found = unfold(&wrapped(&signal), &options()).unwrap();
        prop_assert!(found.threshold == Some(0.5) && same_counts(&found.samples, &signal));
    }

    #[test]
    fn less_noise_and_more_bits_never_make_an_answer_worse(lines in two_tones()) {
        let rank = |std: f64, bits: i32| {
            let levels = 2f64.powi(bits);
            let signal: Vec<f64> = tones::<f64>(&lines, 400, std).iter().map(|sample| (sample * levels).round() / levels).collect();
            let found = unfold(&wrapped(&signal), &options()).unwrap();
            let is_right = same_counts(&found.samples, &signal);
            (is_right, is_right && found.reliable)
        };
        let rough = rank(0.01, 6);
        prop_assert!(rough.0 && rank(0.0, 6) >= rough && rank(0.0, 16) >= rough && rank(0.0, 45) >= rough);
    }

    #[test]
    fn unfold_does_as_well_as_the_stream(lines in two_tones(), is_joined: bool) {
        let mut signal: Vec<f64> = tones(&lines, 1500, 0.01);
        if is_joined {
            // The tones die away, and a ramp follows.
            (0..).zip(&mut signal[700..]).for_each(|(m, y)| *y = *y * (-f64::from(m * m) / 5e3).exp() + 1e-4 * f64::from(m * m));
        }
        let (folded, mut stream) = (wrapped(&signal), Unfolder::new(&options()).unwrap());
        let streamed = [stream.push(&folded).unwrap(), stream.flush()].concat();
        let is_held = stream.take_losses().is_empty();
        prop_assert!(!is_held || same_counts(&streamed, &signal));
        prop_assert!(!is_held || same_counts(&unfold(&folded, &options()).unwrap().samples, &signal));
    }

    #[test]
    fn the_samples_never_run_away_and_the_verdict_follows_the_risk(samples in clean_record()) {
        let found = estimate(&samples, &options()).unwrap();
        prop_assert!(peak(&found.unfolded) < (samples.len() as f64).powi(2));
        prop_assert!((0.0..=1.0).contains(&found.risk) && (!found.reliable || found.risk < 0.004));
    }
}

#[test]
fn a_complex_burst_is_unfolded_and_vouched_for() {
    let burst = |m: usize| {
        Complex64::from_polar(6.0 * (-((m as f64 - 300.0) / 25.0).powi(2)).exp(), 0.8 * m as f64)
    };
    let signal: Vec<Complex64> = noise::<Complex64>(1, 600, 0.005)
        .into_iter()
        .enumerate()
        .map(|(m, noise)| burst(m) + noise)
        .collect();
    let found = unfold(&wrapped(&signal), &options()).unwrap();
    assert!(found.reliable && same_counts(&found.samples, &signal));
}

#[test]
fn estimate_finds_the_lines_and_the_stream_holds_them() {
    let signal: Vec<f64> = tones(&[(0.9, 12.0), (2.1, 0.05)], 3000, 0.005);
    let found = estimate(&wrapped(&signal), &options()).unwrap();
    let omegas = found.lines.iter().map(|line| line.frequency * std::f64::consts::TAU);
    assert!(
        found.reliable
            && found.lines.len() == 2
            && omegas.zip([0.9, 2.1]).all(|(a, b)| (a - b).abs() < 1e-4)
    );
    let mut stream = Unfolder::new(&options()).unwrap();
    let streamed = [stream.push(&wrapped(&signal)).unwrap(), stream.flush()].concat();
    assert!(stream.take_losses().is_empty() && same_counts(&streamed, &signal));
}

#[test]
fn noise_is_not_vouched_for_and_a_calibrated_threshold_stands() {
    let found = unfold(&wrapped(&noise::<f64>(1, 500, 9.0)), &options()).unwrap();
    assert!(!found.reliable && found.risk > 0.9 && found.threshold == Some(0.5));
    let (folded, off) =
        (wrapped(&tones::<f64>(&[(0.3, 4.0)], 800, 0.002)), Options::new().threshold(0.51));
    assert!((unfold(&folded, &off).unwrap().threshold.unwrap() - 0.5).abs() < 0.002);
    assert_eq!(unfold(&folded, &off.calibrated(true)).unwrap().threshold, Some(0.51));
}
