//! Records that jump in time.

use super::single::spectrum_of;
use crate::converter::stretches;
use crate::math::work;
use crate::options::Checked;
use crate::{Note, Options, Result, Sample, Spectrum};

/// One result for each continuous stretch of a record that may jump in time.
pub fn estimate_segments<T: Sample>(samples: &[T], options: &Options) -> Result<Vec<Spectrum<T>>> {
    let options = options.check(samples)?;
    options.metered(samples.len(), || segments(samples, &options))
}

fn segments<T: Sample>(samples: &[T], options: &Checked) -> Result<Vec<Spectrum<T>>> {
    options.require_record(samples)?;
    let whole = work::within(work::left() / 2.0, || spectrum_of(samples, options))?;
    if whole.jumps.is_empty() {
        return Ok(vec![whole]);
    }
    let (options, mut spectra) = (options.with_threshold(whole.threshold)?, Vec::new());
    for stretch in stretches(0..samples.len(), &whole.jumps) {
        let part = &samples[stretch.clone()];
        let found = segments(part, &options);
        work::check()?;
        for mut spectrum in
            found.unwrap_or_else(|error| vec![Spectrum::refused(part, &options, error)])
        {
            spectrum.start += stretch.start;
            spectra.push(with_measured_threshold(spectrum, &whole));
        }
    }
    Ok(spectra)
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
