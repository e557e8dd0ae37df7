//! Records that jump in time, or whose counts hold together only in stretches.

use std::ops::Range;

use super::single::spectrum_of;
use crate::converter::stretches;
use crate::math::work;
use crate::options::Checked;
use crate::pieces::LEAST_PIECE;
use crate::search::review;
use crate::verify::complement;
use crate::{Note, Options, Result, Sample, Spectrum};

/// One result for each continuous stretch of a record that may jump in time, or that cannot be
/// unfolded as one. The places in the notes count from the record's start.
pub fn estimate_segments<T: Sample>(samples: &[T], options: &Options) -> Result<Vec<Spectrum<T>>> {
    let options = options.check(samples)?;
    let segments = compiled!(segments, fn(&[T], &Checked) -> Result<Vec<Spectrum<T>>>);
    options.metered(samples.len(), || segments(samples, &options))
}

fn segments<T: Sample>(samples: &[T], options: &Checked) -> Result<Vec<Spectrum<T>>> {
    options.require_record(samples)?;
    let whole = work::within(work::left() / 2.0, || spectrum_of(samples, options))?;
    let options = options.with_threshold(whole.threshold)?;
    let sure = Vec::from_iter(
        whole.stretches.iter().filter(|stretch| stretch.len() >= LEAST_PIECE).cloned(),
    );
    let spectra = match &sure[..] {
        _ if !whole.jumps.is_empty() => {
            each(stretches(0..samples.len(), &whole.jumps), samples, &options, |range| {
                segments(&samples[range.clone()], &options.from(range.start))
            })?
        }
        [first, ..] if first.len() + LEAST_PIECE < samples.len() => {
            let mut spectra = each(sure.iter().cloned(), samples, &options, |range| {
                Ok(vec![of_stretch(&whole, range.clone(), &options.from(range.start))?])
            })?;
            for lost in complement(sure.iter().cloned(), 0..samples.len()) {
                let next = spectra
                    .partition_point(|spectrum| spectrum.start < lost.end)
                    .min(spectra.len() - 1);
                spectra[next].notes.push(Note::Skipped { first: lost.start, count: lost.len() });
            }
            spectra
        }
        _ => return Ok(vec![whole]),
    };
    Ok(spectra.into_iter().map(|part| with_measured_threshold(part, &whole)).collect())
}

/// What `describe` makes of each of the `ranges`, with its places counted from the first of the `samples`.
fn each<T: Sample>(
    ranges: impl Iterator<Item = Range<usize>>,
    samples: &[T],
    options: &Checked,
    describe: impl Fn(Range<usize>) -> Result<Vec<Spectrum<T>>>,
) -> Result<Vec<Spectrum<T>>> {
    let mut spectra = Vec::new();
    for range in ranges {
        let found = describe(range.clone());
        work::check()?;
        for mut spectrum in found.unwrap_or_else(|error| {
            vec![Spectrum::refused(&samples[range.clone()], options, error)]
        }) {
            spectrum.start += range.start;
            spectrum
                .notes
                .iter_mut()
                .filter_map(Note::place)
                .for_each(|sample| *sample += range.start);
            spectra.push(spectrum);
        }
    }
    Ok(spectra)
}

/// The lines of a `stretch`, from the counts that the `whole` has for it.
fn of_stretch<T: Sample>(
    whole: &Spectrum<T>,
    stretch: Range<usize>,
    options: &Checked,
) -> Result<Spectrum<T>> {
    let (samples, guess) = (&whole.folded[stretch.clone()], &whole.unfolded[stretch]);
    options.require_record(samples)?;
    // The counts alone say nothing of the circuit.
    let Some(threshold) = options.threshold.filter(|_| whole.circuit.is_none()) else {
        return spectrum_of(samples, options);
    };
    let options = Checked { is_calibrated: true, ..options.clone() };
    let intake = options.weighed(samples)?;
    let reviewed = review(
        &intake,
        (guess, 2.0 * threshold),
        true,
        &options.constraints(),
        &options.search_options(),
    )?;
    Ok(Spectrum::new(reviewed, None, &intake, &options))
}

/// A stretch was given the whole record's threshold as exact; this adds the doubt in it.
fn with_measured_threshold<T>(mut part: Spectrum<T>, whole: &Spectrum<T>) -> Spectrum<T> {
    for note in whole.notes.iter().filter(|_| part.threshold == whole.threshold) {
        if let Note::ThresholdMeasured { threshold, deviation, .. } = note {
            for line in &mut part.lines {
                let shift = line.amplitude.norm() * deviation / threshold;
                line.amplitude_std = line.amplitude_std.hypot(shift);
            }
            part.notes.push(note.clone());
        }
    }
    part
}
