//! A stream under lock allocates nothing. The allocator counts for the whole process, so this is one test.

use std::alloc::System;

use modlse::{Complex, Complex64, Options, Raw, Sample, Unfolder};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// The samples in which lock is found and settles, and those after them.
const LENGTHS: (usize, usize) = (10_000, 200_000);

/// The allocations of a stream of `codes`, before it has settled and after.
fn allocations<R: Raw<Wide = T>, T: Sample>(codes: &[R]) -> [usize; 2] {
    let mut unfolder = Unfolder::new(&Options::new().threshold(32768.0)).unwrap();
    let mut output = Vec::with_capacity(1000 + Unfolder::<T>::DELAY);
    let counts = <[_; 2]>::from(codes.split_at(LENGTHS.0)).map(|part| {
        let region = Region::new(ALLOCATOR);
        for chunk in part.chunks(1000) {
            output.clear();
            unfolder.push_into(chunk, &mut output).unwrap();
        }
        region.change().allocations + region.change().reallocations
    });
    assert!(unfolder.is_locked() && unfolder.take_losses().is_empty());
    counts
}

/// Two tones of some folds, in noise of this rms, as an `i16` wraps them.
fn codes(noise: f64) -> Vec<Complex<i16>> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut draw = || noise * ((0..12).map(|_| random.f64()).sum::<f64>() - 6.0);
    let code = |folds: f64| (65536.0 * folds).round() as i64 as i16;
    let sample = |m: usize| {
        let tones = Complex64::cis(0.9137 * m as f64) * 9.0 + Complex64::cis(-2.2 * m as f64);
        Complex::new(code(tones.re + draw()), code(tones.im + draw()))
    };
    (0..LENGTHS.0 + LENGTHS.1).map(sample).collect()
}

#[test]
fn a_locked_stream_allocates_nothing() {
    for noise in [0.002, 0.03, 0.05] {
        let iq = codes(noise);
        let real = Vec::from_iter(iq.iter().map(|sample| sample.re));
        for [before, after] in [allocations(&real), allocations(&iq)] {
            assert!(before > 0, "nothing was counted");
            assert_eq!(after, 0, "in noise of {noise} folds");
        }
    }
}
