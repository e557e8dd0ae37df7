//! The simplest model that describes some samples.

use num_complex::Complex64;

use super::blend::blended;
use super::contest::{Entry, winner};
use super::criterion::line_price;
use super::exact::Problem;
use super::model::Model;
use super::rich::Rich;
use super::starts::{HARMONIC_PRICE, Modes, harmonic_series};
use super::steady::{Fit, Line, find_lines, most_work, plain_lines, refit};
use super::tone::Tone;
use crate::Sample;
use crate::math::{energy, quantile, scatter, work};

/// In noise that is far from white the peaks never end, and only so many are tried.
const FEW_PEAKS: usize = 4;
/// Fewer samples than this have too few bins to show a shape or a colour.
const LEAST_FOR_SHAPES: usize = 16;

/// With no more than `most` lines. Steady or damped ones, well apart in white noise, are tried first
/// as they are quick. Failing those, whole models compete, each from a start of its own.
pub(crate) fn analyse<T: Sample>(samples: &[T], most: usize) -> Model {
    if let Some(steady) = if_plain(samples, most) {
        return steady;
    }
    let modes =
        Modes::of(samples, most).map(|own| if own.are_apart() { own.refined() } else { own });
    if let Some(model) = modes.as_ref().and_then(Modes::plain_model) {
        return polished(model, samples);
    }

    let shapes = polished(Rich::new(samples, most).model(), samples);
    // A colour may be more harmonics than the shapes have paid for.
    let harmonics =
        if shapes.colour.is_empty() { room(samples, &shapes, HARMONIC_PRICE) } else { most };
    let (peaks, series) =
        (peaks(samples, &shapes, most), harmonic_series(samples, harmonics.min(most)));
    let whole = scatter(samples);
    if peaks.is_none() && series.is_none() && modes.is_none() && !shapes.leaves_more_than(whole) {
        return shapes;
    }
    let empty = Model::steady::<T>(&refit(samples, vec![Line::pinned(0.0)])).centred(samples);
    let mut entries = Vec::new();
    let mut enter = |start: &str, mut entry: Entry| {
        if entry.model.leaves_more_than(whole) {
            entry = Entry::in_colour(Model { complete: true, ..empty.clone() }, samples);
        }
        log::debug!("{start}: {} lines cost {:.1} nats", entry.model.tones.len(), entry.cost);
        entries.push(entry);
        entries.iter().map(|entry| entry.cost).fold(f64::INFINITY, f64::min)
    };
    let mut to_beat = enter("shapes", Entry::new(shapes, samples));
    if let Some(peaks) = peaks {
        to_beat = enter("peaks", Entry::in_colour(peaks, samples));
    }
    if let Some(series) = series {
        let is_sound = series.cost < empty.cost(samples);
        let with_rest = is_sound.then(|| with_the_rest(&series.model, samples, most)).flatten();
        to_beat = enter("harmonics", series);
        if let Some(entry) = with_rest {
            to_beat = enter("harmonics and the rest", entry);
        }
    }
    // Refining modes that overlap is slow, and seldom saves half of their price.
    let is_promising = |modes: &Modes<'_, T>| {
        let model = modes.model();
        model.cost(samples) - 0.5 * model.price < to_beat
    };
    if let Some(modes) = modes.filter(is_promising).map(Modes::refined).filter(|own| !own.cancel())
    {
        let Entry { model, cost } = Entry::in_colour(modes.model(), samples);
        // Only modes that leave nothing more are known to be exponentials.
        let model = if model.complete { polished(model, samples) } else { blended::<T>(model) };
        enter("pencil", Entry { model, cost });
    }
    winner(entries).unwrap_or(empty)
}

/// The most lines at this `price` with which a model could beat the `shapes`.
fn room<T: Sample>(samples: &[T], shapes: &Model, price: f64) -> usize {
    /// Shapes that leave under this share of the power have missed no crowd of lines, and lose only
    /// to about as many as their price would buy.
    const LITTLE: f64 = 0.01;
    match shapes.energy < LITTLE * scatter(samples) {
        true => 2 * (shapes.price / price) as usize + FEW_PEAKS,
        false => usize::MAX,
    }
}

/// The steady lines from the peaks of an FFT, if they may beat the `shapes`.
fn peaks<T: Sample>(samples: &[T], shapes: &Model, most: usize) -> Option<Model> {
    let price = line_price(samples.len() * T::PARTS);
    let room = if is_far_from_white(shapes) { FEW_PEAKS } else { room(samples, shapes, price) };
    // Where peaks crowd, no set of them is credible but the highest alone.
    let is_any = |fit: &Fit| fit.complete || !fit.tones().is_empty() || !shapes.tones.is_empty();
    let fit = Some(find_lines(samples, room.min(most)))
        .filter(is_any)
        .unwrap_or_else(|| find_lines(samples, most.min(1)));
    (fit.complete || fit.energy < shapes.energy).then(|| Model::steady::<T>(&fit))
}

/// A harmonic `series` with the spurs and the drift that it leaves, if there are any.
fn with_the_rest<T: Sample>(series: &Model, samples: &[T], most: usize) -> Option<Entry> {
    /// More lines than this are only further harmonics, which the series has declined.
    const MOST_SPURS: usize = 16;
    let room = MOST_SPURS.min(most.saturating_sub(series.tones.len()));
    let mut all = shaped_lines(&series.residual_at(samples, 0), room);
    let is_any = !all.tones.is_empty() || !all.is_steady();
    let later = all.baseline.middle - series.baseline.middle;
    let moved =
        |tone: &Tone| Tone { gain: tone.gain * Complex64::cis(tone.omega * later), ..tone.clone() };
    all.tones.extend(series.tones.iter().map(moved));
    all.baseline.legendre[0] += series.offset();
    all.price += series.price;
    is_any.then(|| Entry::new(all, samples))
}

/// The same as [`analyse`] from one start alone, for a search that must fit many sets of counts.
pub(crate) fn shaped_lines<T: Sample>(samples: &[T], most: usize) -> Model {
    if_plain(samples, most).unwrap_or_else(|| polished(Rich::new(samples, most).model(), samples))
}

/// The steady lines, if they describe the samples or nothing more can be tried.
fn if_plain<T: Sample>(samples: &[T], most: usize) -> Option<Model> {
    let steady = plain_lines(samples, most);
    (steady.complete || samples.len() < LEAST_FOR_SHAPES || !work::is_left())
        .then(|| Model::steady::<T>(&steady))
}

/// Whether most of the band has colour, which no crowd of lines in one part of it would give.
fn is_far_from_white(model: &Model) -> bool {
    /// The most that the noise's upper quartile may be over its lower one.
    const SPREAD: f64 = 4.0;
    const PLACES: usize = 32;
    let (Some(first), Some(last)) = (model.colour.first(), model.colour.last()) else {
        return false;
    };
    let level = |place: usize| {
        let omega = first.0 + (last.0 - first.0) * place as f64 / PLACES as f64;
        model.colour[model.colour.partition_point(|point| point.0 < omega)].1
    };
    let mut levels: Vec<f64> = (0..PLACES).map(level).collect();
    quantile(&mut levels, 0.75) > SPREAD * quantile(&mut levels, 0.25)
}

/// Lines that prove steady in white noise after all are refined together on the whole record,
/// which reaches the bound exactly.
pub(super) fn polished<T: Sample>(model: Model, samples: &[T]) -> Model {
    if !model.is_plain() {
        return without_noise(&model, samples).unwrap_or(model);
    }
    let mut lines = model.steady_lines();
    for (line, tone) in lines[1..].iter_mut().zip(&model.tones) {
        *line = Line { free: tone.parameters > 2, ..*line };
    }
    let fit = refit(samples, lines);
    Model::steady::<T>(&Fit { complete: true, ..fit })
}

/// The exact fit of a `model` that leaves next to nothing, if that leaves only round-off. A fit on a
/// few bins stops short of it.
fn without_noise<T: Sample>(model: &Model, samples: &[T]) -> Option<Model> {
    const NEXT_TO_NOTHING: f64 = 1e-12;
    let sources = model.sources().filter(|_| model.energy < NEXT_TO_NOTHING * energy(samples))?;
    let problem = Problem::new(samples, &[]);
    let is_affordable = problem.can_afford(model.parameters::<T>(), most_work(samples.len()));
    let solution =
        is_affordable.then(|| problem.solve(sources)).filter(|own| problem.is_exact(own))?;
    Some(Model { complete: true, ..problem.model(&problem.in_band(problem.pruned(solution))) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::tones;

    #[test]
    fn samples_with_no_finite_spectrum_are_no_panic() {
        for (count, size) in
            [16, 40, 300].into_iter().flat_map(|n| [0.0, 1e200, f64::NAN].map(|x| (n, x)))
        {
            let samples: Vec<f64> = tones(&[(0.9, 1.0)], count, 0.1);
            let samples: Vec<f64> = samples.iter().map(|sample| sample * size).collect();
            assert_eq!(Rich::new(&samples, 8).model().count, count);
            assert_eq!(analyse(&samples, 8).count, count);
        }
    }
}
