//! Unfolds I/Q samples that wrapped at the range of an `i16`, from standard input to standard output:
//!
//!     cargo run --release --example iq_stream < wrapped.cs16 > unfolded.cf32
//!
//! Both are little-endian, with I before Q. The samples whose counts are in doubt go to standard error.

use std::io::{BufWriter, Read, Write, stdin, stdout};

use modlse::{Complex, Complex64, Options, Unfolder};

/// The samples that are read at a time, and the bytes of each.
const CHUNK: usize = 4096;
const BYTES: usize = 4;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut unfolder = Unfolder::new(&Options::new().threshold(32768.0).calibrated(true))?;
    let (mut input, mut output) = (stdin().lock(), BufWriter::new(stdout().lock()));
    let (mut bytes, mut codes, mut unfolded) = (Vec::new(), Vec::new(), Vec::<Complex64>::new());
    loop {
        let is_last =
            (&mut input).take((CHUNK * BYTES) as u64).read_to_end(&mut bytes)? < CHUNK * BYTES;
        let (samples, spare) = bytes.as_chunks::<BYTES>();
        let code = |low: u8, high: u8| i16::from_le_bytes([low, high]);
        codes.extend(samples.iter().map(|&[a, b, c, d]| Complex::new(code(a, b), code(c, d))));
        unfolder.push_into(&codes, &mut unfolded)?;
        if is_last {
            unfolded.extend(unfolder.flush());
        }
        for part in unfolded.drain(..).flat_map(|sample| [sample.re, sample.im]) {
            output.write_all(&(part as f32).to_le_bytes())?;
        }
        for loss in unfolder.take_losses() {
            eprintln!("in doubt: samples {loss:?}");
        }
        if is_last {
            output.flush()?;
            return if spare.is_empty() {
                Ok(())
            } else {
                Err("the input ends inside a sample".into())
            };
        }
        bytes.clear();
        codes.clear();
    }
}
