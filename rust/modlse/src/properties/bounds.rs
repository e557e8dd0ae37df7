//! Every call ends within its stated work, and passes an interrupt up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use num_complex::Complex64;
use proptest::prelude::*;

use super::records::{clean_record, seeded};
use crate::math::test_signals::{noise, tones, wrapped};
use crate::math::work;
use crate::{
    Error, Options, Result, Sample, Unfolder, conclude, estimate, estimate_channels,
    estimate_segments, unfold, unwrap,
};

type Call<T> = fn(&[T], &Options) -> Result<()>;

/// Each entry point that takes a whole record, with the rows that it makes of one.
fn calls<T: Sample>() -> [(&'static str, u64, Call<T>); 9] {
    [
        ("unfold", 1, |own, options| unfold(own, options).map(drop)),
        ("estimate", 1, |own, options| estimate(own, options).map(drop)),
        ("with lines", 1, |own, options| estimate(own, &options.clone().lines(3)).map(drop)),
        ("with weights", 1, |own, options| {
            let fading = Vec::from_iter((0..own.len()).map(|m| (0.05 * m as f64).sin().powi(2)));
            estimate(own, &options.clone().weights(fading)).map(drop)
        }),
        ("with hints", 1, |own, options| {
            let low = Vec::from_iter((0..own.len()).map(|m| (m / 7 % 4) as f64));
            let flags = Vec::from_iter((0..own.len()).map(|m| m % 7 == 0));
            unfold(own, &options.clone().threshold(0.5).events(flags).counter(&low, 2)).map(drop)
        }),
        ("unwrap", 1, |own, options| unwrap(own, 1.0, options).map(drop)),
        ("segments", 1, |own, options| estimate_segments(own, options).map(drop)),
        ("conclude", 1, |own, options| {
            conclude(own, own, None, &options.clone().threshold(1.0)).map(drop)
        }),
        ("channels", 2, |own, options| {
            let reversed: Vec<T> = own.iter().rev().copied().collect();
            estimate_channels(&[own, &reversed], None, options).map(drop)
        }),
    ]
}

/// The documented bound for one record or row, at an effort of 0.
fn bound(samples: usize) -> u64 {
    1_000_000_000 + 100_000 * samples as u64
}

fn work_of(job: impl FnOnce()) -> u64 {
    let before = work::spent();
    job();
    work::spent() - before
}

fn keeps_to_its_bound<T: Sample>(samples: &[T], is_told: bool) {
    let (plain, told) = (Options::new().effort(0.0), Options::new().effort(0.0).threshold(0.5));
    for (name, rows, call) in calls() {
        let spent = work_of(|| call(samples, if is_told { &told } else { &plain }).unwrap());
        assert!(spent <= rows * bound(samples.len()), "{name} spent {spent}");
    }
    let mut stream = Unfolder::new(&told).unwrap();
    let spent = work_of(|| {
        assert_eq!(stream.push(samples).unwrap().len() + stream.flush().len(), samples.len())
    });
    assert!(spent <= samples.len().div_ceil(256) as u64 * bound(512), "the stream spent {spent}");
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn real_records_keep_to_the_bound(samples in clean_record(), is_told: bool) {
        keeps_to_its_bound(&samples, is_told);
    }

    #[test]
    fn complex_records_keep_to_the_bound(i in clean_record(), q in clean_record(), is_told: bool) {
        let samples: Vec<Complex64> = i.iter().zip(q).map(|(&i, q)| Complex64::new(i, q)).collect();
        keeps_to_its_bound(&samples, is_told);
    }
}

#[test]
fn rows_with_no_sample_in_common_are_no_panic() {
    let whole: Vec<f64> = wrapped(&noise(1, 80, 9.0));
    let half = |own: usize| {
        Vec::from_iter((0..80).map(|m| if m / 40 == own { whole[m] } else { f64::NAN }))
    };
    let options = Options::new().threshold(0.5).effort(0.0).omit_gaps(true);
    let found = estimate_channels(&[half(0), half(1)], None, &options).unwrap();
    assert!(found.iter().all(|row| !row.reliable));
}

#[test]
fn every_call_passes_an_interrupt_up() {
    let samples: Vec<f64> = wrapped(&noise(1, 400, 9.0));
    let options = Options::new().threshold(0.5).effort(100.0).interrupt_if(|| true);
    for (name, _, call) in calls() {
        let spent =
            work_of(|| assert_eq!(call(&samples, &options), Err(Error::Interrupted), "{name}"));
        assert!(spent < 100_000_000, "{name} spent {spent}");
    }
}

#[test]
fn an_interrupted_stream_loses_nothing() {
    let signal: Vec<f64> =
        [noise(1, 600, 9.0), tones(&[(0.2, 9.0)], 1500, 0.01), noise(2, 400, 9.0)].concat();
    let (samples, options) = (wrapped(&signal), Options::new().threshold(0.5));
    let mut plain = Unfolder::new(&options).unwrap();
    let expected = [plain.push(&samples).unwrap(), plain.flush()].concat();

    // A push this short is over before the usual poll.
    work::poll_every(100_000);
    let is_raised = Arc::new(AtomicBool::new(true));
    let flag = is_raised.clone();
    let mut stream =
        Unfolder::new(&options.interrupt_if(move || flag.swap(false, Relaxed))).unwrap();
    assert_eq!(stream.push(&samples[..1000]), Err(Error::Interrupted));
    let mut found = stream.push(&samples[1000..]).unwrap();
    is_raised.store(true, Relaxed);
    assert_eq!(stream.try_flush(), Err(Error::Interrupted));
    found.extend(stream.flush());
    assert_eq!((found, stream.take_losses()), (expected, plain.take_losses()));
}
