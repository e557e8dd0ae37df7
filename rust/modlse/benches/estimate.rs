//! The crate alone, for profiling. `modlse bench` gives the ratios to baselines.

use criterion::{Criterion, criterion_group, criterion_main};
use modlse::{Complex64, Options};

/// Tones of 12, 0.6 and 1 thresholds in a band of 1 Hz, with noise 30 dB under the folded samples.
fn three_tones(interval: f64, count: usize) -> Vec<Complex64> {
    let tones = [(-0.207, 12.0), (-0.493, 0.6), (-0.911, 1.0)].map(|(f, size)| (f, size.into()));
    let signal: Vec<Complex64> = modlse::synthesize(&tones, interval.recip(), count).unwrap();
    let mut random = fastrand::Rng::with_seed(0);
    let mut noise = || 0.063 * (random.f64() - 0.5);
    let folded = modlse::fold(&signal, 1.0).unwrap();
    folded.into_iter().map(|sample| sample + Complex64::new(noise(), noise())).collect()
}

fn benches(criterion: &mut Criterion) {
    let options = Options::new().threshold(1.0);
    for (name, interval, count) in
        [("oversampled", 0.084, 400), ("nyquist", 0.95, 400), ("long", 0.084, 100_000)]
    {
        let samples = three_tones(interval, count);
        assert!(modlse::estimate(&samples, &options).unwrap().reliable);
        let mut group = criterion.benchmark_group(name);
        group.bench_function("unfold", |timer| timer.iter(|| modlse::unfold(&samples, &options)));
        group.bench_function("estimate", |timer| {
            timer.iter(|| modlse::estimate(&samples, &options))
        });
    }
}

criterion_group!(all, benches);
criterion_main!(all);
