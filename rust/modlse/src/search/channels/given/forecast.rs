//! What some rows foretell of another, and how far that can be trusted.

use std::ops::Range;

use super::reference::{REACH, Reference, own_predictor};
use crate::Sample;
use crate::decode::{CALM_VARIANCE, Equations, Risk};
use crate::math::{add_multiple, is_missing};

/// In folds squared a part, the most noise that the decoder may get through.
pub(in crate::search::channels) const DECODABLE: f64 = 0.015;
/// The most samples that have one filter, so that it follows a source that moves.
const BLOCK: usize = 4096;
/// The samples that each tap needs, and the fewest from which any is learnt.
const SAMPLES_A_TAP: usize = 12;
const LEAST_TO_LEARN: usize = 48;
/// The nearest rows, which are read at several lags.
const CLOSE: usize = 2;
/// The rows that may lie next to one in a cube. It may be alike along either axis.
const ADJACENT: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Hash)]
pub(in crate::search::channels) enum Filter {
    /// Fitted to the row. It is used only if it leaves clearly less than none would.
    Learnt,
    /// The same, of the other rows' samples at the same instant.
    AtOnce,
    /// The nearest row as it is, whatever that leaves.
    Copy,
}

/// The rows that one is predicted from, nearest first.
pub(super) struct Witnesses<'a, T> {
    pub rows: Vec<&'a Reference<T>>,
    /// For each, the row that lies from the nearest as it does from the one predicted, if that is known.
    pub shifted: Vec<Option<&'a Reference<T>>>,
    /// Their unit, in the folds of the row that is predicted.
    pub gain: f64,
}

/// In that row's folds.
pub(super) struct Forecast<T> {
    /// Up to a constant.
    pub samples: Vec<T>,
    /// What the witnesses' guesses add to the variance of each sample.
    pub spread: Vec<f64>,
    /// At each sample, the odds of the witnesses' rivals, which would carry over. Rows that were
    /// predicted from one another have the same rivals, so the largest odds count, and not their sum.
    pub odds: Vec<f64>,
    /// The same for the rivals that could differ anywhere.
    pub risk: Risk,
    /// The mean square that it leaves in one part of a first difference.
    pub misfit: f64,
    /// In nats, what its taps cost.
    pub price: f64,
    /// Whether it reads other instants, though the decoder might do without them.
    pub could_be_at_once: bool,
}

/// The filter of one block.
struct Fitted<T> {
    taps: Vec<T>,
    price: f64,
    /// In folds squared, the variance of what neither it nor the residual's own past predicts.
    noise: f64,
}

/// The filter that is chosen for a block, and what the others would leave.
struct Learnt<T> {
    best: Fitted<T>,
    /// The least noise of those that read no other instant.
    noise_at_once: f64,
    /// The misfit of the one with all the taps.
    least_misfit: f64,
}

/// A witness, and one of its samples: the one at the same time is at [`REACH`].
type Tap = (usize, usize);

impl<T: Sample> Witnesses<'_, T> {
    /// Of the `folded` samples. `None` if it is of no use.
    pub fn forecast(&self, folded: &[T], filter: Filter) -> Option<Forecast<T>> {
        /// The most that the best filter may leave, as a share of what none does.
        const USEFUL: f64 = 0.7;
        let steps = Vec::from_iter(folded.windows(2).map(|pair| pair[1] - pair[0]));
        let (blocks, zeros) = (steps.len().div_ceil(BLOCK), vec![0.0; folded.len()]);
        let layout = self.layout(steps.len() / blocks, filter);
        let mut forecast = Forecast {
            samples: vec![T::default()],
            spread: zeros.clone(),
            odds: zeros,
            risk: Risk::default(),
            misfit: 0.0,
            price: 0.0,
            could_be_at_once: false,
        };
        let (mut last, mut least, mut of_none) = (None, 0.0, 0.0);
        for range in (0..blocks).map(|k| k * steps.len() / blocks..(k + 1) * steps.len() / blocks) {
            let equations = equations(&self.rows, &layout, &steps[range.clone()], range.start);
            let (taps, price) = match filter {
                Filter::Copy => (self.copy(0, &layout), 0.0),
                _ => {
                    let Learnt { best, noise_at_once, least_misfit } =
                        self.learnt(&equations, &layout, range.clone(), last);
                    let reads_others = layout
                        .iter()
                        .zip(&best.taps)
                        .any(|own| own.0.1 != REACH && own.1.power() > 0.0);
                    forecast.could_be_at_once |= reads_others && noise_at_once < DECODABLE;
                    least += least_misfit / blocks as f64;
                    (best.taps, best.price)
                }
            };
            forecast.price += price;
            forecast.misfit += equations.misfit(&taps) / blocks as f64;
            of_none += equations.misfit(&[]) / blocks as f64;
            let mut level = forecast.samples[range.start];
            forecast.samples.extend(equations.predicted(&taps).into_iter().map(|step| {
                level += step;
                level
            }));
            let end = if range.end == steps.len() { folded.len() } else { range.end };
            self.pass_on_doubts(&layout, &taps, range.start..end, &mut forecast);
            last = Some(taps);
        }
        (filter == Filter::Copy || least < USEFUL * of_none).then_some(forecast)
    }

    /// As many taps as so many samples can pay for.
    fn layout(&self, count: usize, filter: Filter) -> Vec<Tap> {
        let most = (count / SAMPLES_A_TAP).max(1);
        let reach = (most / CLOSE.min(self.rows.len())).saturating_sub(1) / 2;
        let of_row = |row: usize| {
            let reach = if row < CLOSE && filter == Filter::Learnt { reach.min(REACH) } else { 0 };
            (REACH - reach..=REACH + reach).map(move |lag| (row, lag))
        };
        (0..self.rows.len()).flat_map(of_row).take(most).collect()
    }

    fn copy(&self, row: usize, layout: &[Tap]) -> Vec<T> {
        layout.iter().map(|&tap| T::of(if tap == (row, REACH) { self.gain } else { 0.0 })).collect()
    }

    /// The taps of the block at `range`: a copy, or those at the same instant, or all.
    /// Each of these spreads doubts further than the last, and so must clearly cut the noise.
    fn learnt(
        &self,
        equations: &Equations<'_, T>,
        layout: &[Tap],
        range: Range<usize>,
        last: Option<Vec<T>>,
    ) -> Learnt<T> {
        /// A factor in the noise, beyond what is harmless.
        const CLEARLY: f64 = 1.5;
        /// In folds squared, half the misfit of taps that predict nothing.
        const HOPELESS: f64 = 0.5 / 12.0;
        let (count, copy) = (equations.usable.len() as f64, self.copy(0, layout));
        let is_at_once = |tap: usize| layout[tap].1 == REACH;
        let fitted = (equations.usable.len() >= LEAST_TO_LEARN).then(|| {
            let carried = last.or_else(|| self.of_nearest(layout, range));
            let copies = (0..self.rows.len().min(ADJACENT)).map(|row| self.copy(row, layout));
            let starts =
                carried.into_iter().chain(copies).chain([vec![T::default(); layout.len()]]);
            let found = equations.refined(equations.best_of(starts)?)?;
            if equations.misfit(&found) < HOPELESS {
                return Some(found);
            }
            let forced = equations.with_only(is_at_once, Equations::forced);
            equations
                .best_of(forced.and_then(|taps| equations.refined(taps)).into_iter().chain([found]))
        });
        let rated = |taps: Vec<T>, is_free: bool| {
            let parts = T::parts(&taps).iter().filter(|&&part| is_free && part != 0.0).count();
            let price = 0.5 * parts as f64 * count.ln();
            let noise = own_predictor(&equations.errors(&taps, &equations.usable)).variance;
            Fitted { taps, price, noise: noise * (2.0 * price / (count * T::PARTS as f64)).exp() }
        };
        let Some(all) = fitted.flatten() else {
            let (least_misfit, noise) = (equations.misfit(&copy), f64::INFINITY);
            return Learnt {
                best: Fitted { taps: copy, price: 0.0, noise },
                noise_at_once: noise,
                least_misfit,
            };
        };
        let least_misfit = equations.misfit(&all);
        let at_once = equations.restricted(&all, is_at_once);
        let simple = Vec::from_iter(at_once.map(|taps| rated(taps, true)));
        let (copy, all) = (rated(copy, false), rated(all, true));
        let noise_at_once = simple.iter().fold(copy.noise, |least, own| least.min(own.noise));
        let clearer = |old: Fitted<T>, new: Fitted<T>| {
            if CLEARLY * (new.noise + CALM_VARIANCE) < old.noise + CALM_VARIANCE {
                new
            } else {
                old
            }
        };
        Learnt {
            best: simple.into_iter().chain([all]).fold(copy, clearer),
            noise_at_once,
            least_misfit,
        }
    }

    /// The taps that predict the nearest row in the same way. In a regular array they suit this one too.
    fn of_nearest(&self, layout: &[Tap], range: Range<usize>) -> Option<Vec<T>> {
        /// The samples that they are fitted to.
        const ENOUGH: usize = 384;
        let shifted = Vec::from_iter(self.shifted.iter().map_while(|&row| row));
        let known = &layout[..layout.partition_point(|tap| tap.0 < shifted.len())];
        (!known.is_empty()).then_some(())?;
        let start = range.start + range.len().saturating_sub(ENOUGH) / 2;
        let target = &self.rows[0].steps[REACH + start..][..range.len().min(ENOUGH)];
        let mut equations = equations(&shifted, known, target, start);
        let spread = &self.rows[0].spread[REACH + start..];
        equations.usable.retain(|&m| spread[m] + spread[m + 1] == 0.0);
        let taps = equations.solved()?.into_iter().map(|tap| tap * self.gain);
        Some(taps.chain(std::iter::repeat(T::default())).take(layout.len()).collect())
    }

    /// A witness's wrong count carries over at the lags of its largest taps. At the others it leaves a
    /// part of a fold, which the decoder sees.
    fn pass_on_doubts(
        &self,
        layout: &[Tap],
        taps: &[T],
        range: Range<usize>,
        forecast: &mut Forecast<T>,
    ) {
        /// The least tap that carries a rival over: by itself, and as a share of its row's largest.
        const LEAST: (f64, f64) = (0.02, 0.4);
        for (&(row, lag), tap) in layout.iter().zip(taps) {
            let of_row = layout.iter().zip(taps).filter(|own| own.0.0 == row);
            let (largest, row) =
                (of_row.map(|own| own.1.power()).fold(0.0, f64::max), self.rows[row]);
            let read = range.start + lag..range.end + lag;
            add_multiple(
                &mut forecast.spread[range.clone()],
                tap.power(),
                &row.spread[read.clone()],
            );
            if tap.power() >= (LEAST.0 * self.gain).powi(2).max(LEAST.1.powi(2) * largest) {
                let each = forecast.odds[range.clone()].iter_mut().zip(&row.odds[read]);
                each.for_each(|(own, &odds)| *own = own.max(odds));
                forecast.risk =
                    if row.risk.odds() > forecast.risk.odds() { row.risk } else { forecast.risk };
            }
        }
    }
}

/// For the first differences of a `target`, which begin at its sample `start`.
fn equations<'a, T: Sample>(
    rows: &[&'a Reference<T>],
    layout: &[Tap],
    target: &'a [T],
    start: usize,
) -> Equations<'a, T> {
    let mut spread = vec![0.0; target.len() + 1];
    layout
        .iter()
        .for_each(|&(row, lag)| add_multiple(&mut spread, 1.0, &rows[row].spread[start + lag..]));
    let is_usable = |&m: &usize| spread[m] + spread[m + 1] == 0.0 && !is_missing(target[m]);
    let column = |&(row, lag): &Tap| &rows[row].steps[start + lag..][..target.len()];
    let usable = (0..target.len()).filter(is_usable).collect();
    Equations { columns: layout.iter().map(column).collect(), target, usable }
}
