//! Samples in a converter's own types, and results in other forms.

use modlse::{Complex, Error, Options, Unfolder, widened};

/// A tone of 15 folds of an `i16`.
fn tone(m: i32) -> Complex<i64> {
    let (sine, cosine) = (0.9137 * f64::from(m)).sin_cos();
    Complex::new((1e6 * cosine) as i64, (1e6 * sine) as i64)
}

fn codes(count: i32) -> Vec<Complex<i16>> {
    (0..count).map(tone).map(|wide| Complex::new(wide.re as i16, wide.im as i16)).collect()
}

fn options() -> Options {
    Options::new().threshold(32768.0)
}

#[test]
fn integer_counts_restore_the_signal_exactly() {
    let codes = codes(400);
    let counts = modlse::unfold(&widened(&codes), &options()).unwrap().integer_counts();
    assert_eq!(modlse::estimate(&widened(&codes), &options()).unwrap().integer_counts(), counts);
    for (m, (code, count)) in (0..).zip(codes.iter().zip(counts)) {
        assert_eq!(Complex::new(i64::from(code.re), i64::from(code.im)) + count * 65536, tone(m));
    }
}

#[test]
fn narrow_samples_give_what_doubles_do_and_a_reset_starts_anew() {
    let (codes, mut unfolder) = (codes(3000), Unfolder::new(&options()).unwrap());
    let plain = unfolder.push(&widened(&codes)).unwrap();
    unfolder.reset();
    assert!(!unfolder.is_locked() && unfolder.flush().is_empty());
    let mut output = Vec::new();
    codes.chunks(77).for_each(|chunk| unfolder.push_into(chunk, &mut output).unwrap());
    assert!(plain.len() > 2000 && output == plain);
}

#[test]
fn a_bad_chunk_leaves_the_output_as_it_was() {
    let (mut unfolder, mut output) = (Unfolder::new(&options()).unwrap(), vec![7.0]);
    let outcome = unfolder.push_into(&[0.0, f32::INFINITY], &mut output);
    assert_eq!((outcome, output), (Err(Error::NotFinite { index: 1 }), vec![7.0]));
}

#[cfg(feature = "serde")]
#[test]
fn results_serialise_with_their_notes() {
    let mut samples = widened(&codes(400));
    samples[123].re = f64::NAN;
    let found = modlse::estimate(&samples, &options().omit_gaps(true)).unwrap();
    let json = serde_json::to_value(&found).unwrap();
    assert_eq!(json["lines"][0]["frequency"], found.lines[0].frequency);
    assert_eq!(json["unfolded"][1][1], tone(1).im as f64);
    let note =
        serde_json::json!({"code": "missing", "sample": 123, "text": found.notes[0].to_string()});
    assert_eq!(json["notes"][0], note);
}
