//! A weak tone beside one a thousand times stronger, through an 8-bit modulo ADC.

use modlse::{Complex64, Options};

const RATE: f64 = 48e3;
const THRESHOLD: f64 = 1.0;

fn main() -> modlse::Result<()> {
    let tones = [(7_312.4, Complex64::new(100.0, 0.0)), (15_873.9, Complex64::new(0.0, 0.1))];
    let signal: Vec<f64> = modlse::synthesize(&tones, RATE, 1024)?;
    let cell = 2.0 * THRESHOLD / 256.0;
    let quantise = |sample: f64| ((sample / cell).floor() + 0.5) * cell;
    let samples: Vec<f64> = modlse::fold(&signal, THRESHOLD)?.into_iter().map(quantise).collect();

    let found = modlse::estimate(&samples, &Options::new().threshold(THRESHOLD).rate(RATE))?;

    for line in &found.lines {
        println!(
            "{:12.4} ± {:.4} Hz   size {:8.4} ± {:.4}",
            line.frequency,
            line.frequency_std,
            line.amplitude.norm(),
            line.amplitude_std
        );
    }
    found.notes.iter().for_each(|note| println!("note: {note}"));
    assert!(found.reliable && (found.lines[1].frequency - tones[1].0).abs() < 1.0);
    Ok(())
}
