//! What the caller knows of the lines.

use super::analyse::polished;
use super::criterion::line_price;
use super::model::Model;
use super::rich::Rich;
use super::steady::{Fit, MOST_LINES, find_lines, fit_on_grid, is_in_band, refit};
use super::tone::Tone;
use super::weighted::{evened, reweighted};
use crate::Sample;
use crate::math::{Sort, work};

/// Frequencies are in radians a sample.
#[derive(Debug, Clone, Default)]
pub(crate) struct Constraints {
    /// How many lines lie in the band.
    pub count: Option<usize>,
    pub band: Option<(f64, f64)>,
    /// The only frequencies allowed, in rising order.
    pub grid: Option<Vec<f64>>,
}

impl Constraints {
    /// The model that obeys them, from the `free` one. With no `weights`, each is 1.
    pub fn apply_weighted<T: Sample>(&self, samples: &[T], weights: &[f64], free: Model) -> Model {
        if weights.is_empty() {
            return self.apply(samples, free);
        }
        let is_refitted = self.grid.is_some() || self.count > Some(self.inside(&free));
        let even = evened(samples, weights, &free);
        let model = self.apply(&even, free);
        if is_refitted { reweighted(model, samples, weights) } else { model }
    }

    fn apply<T: Sample>(&self, samples: &[T], free: Model) -> Model {
        match (&self.grid, self.count) {
            (Some(grid), _) => self.on_grid(samples, grid, &free),
            (None, Some(count)) => self.with_count(samples, free, count),
            (None, None) => free,
        }
    }

    fn inside(&self, model: &Model) -> usize {
        model.tones.iter().filter(|tone| is_in_band(tone.omega, self.band, model.count)).count()
    }

    /// Exactly `wanted` lines in the band: the weakest go, or the likeliest come.
    fn with_count<T: Sample>(&self, samples: &[T], mut model: Model, wanted: usize) -> Model {
        if self.inside(&model) < wanted {
            let is_inside = |omega: f64| is_in_band(omega, self.band, samples.len());
            let mut rich = Rich::new(samples, MOST_LINES);
            // A line at the band's edge may move out of it when it is refined.
            for _ in 0..=wanted {
                let missing =
                    wanted - rich.omegas().filter(|&omega| is_inside(omega)).count().min(wanted);
                let has_room = (0..missing).all(|_| work::is_left() && rich.add_line(is_inside));
                model = rich.model();
                if self.inside(&model) >= wanted || !has_room {
                    break;
                }
            }
            let refined = polished(model.clone(), samples);
            model = if self.inside(&refined) >= self.inside(&model) { refined } else { model };
        }
        self.strongest(samples, model, wanted)
    }

    /// The weaker lines stay out of the report, but have already kept the others unbiased.
    fn strongest<T: Sample>(&self, samples: &[T], mut model: Model, wanted: usize) -> Model {
        if self.inside(&model) <= wanted {
            return model;
        }
        model.tones.sort_falling(|own| own.gain.norm());
        let mut rank = 0;
        model.tones.retain(|tone: &Tone| {
            let counts = is_in_band(tone.omega, self.band, samples.len());
            rank += usize::from(counts);
            !counts || rank <= wanted
        });
        Model { complete: false, ..model.measured(samples) }
    }

    /// Steady lines on the grid, which may be far closer than a bin; or shaped ones, if likelier.
    fn on_grid<T: Sample>(&self, samples: &[T], grid: &[f64], free: &Model) -> Model {
        let steady_free = match free.is_plain() {
            true => Fit { complete: true, ..refit(samples, free.steady_lines()) },
            false => find_lines(samples, MOST_LINES),
        };
        let margin = |_, [nats, _]: [f64; 2]| nats / line_price(samples.len() * T::PARTS);
        let steady = Model::steady::<T>(
            &fit_on_grid(&[samples], grid, &[steady_free], self.count, margin)[0],
        );
        if free.is_plain() {
            return steady;
        }
        let mut rich = Rich::new(samples, MOST_LINES);
        rich.pin_to(grid);
        let shaped = self.strongest(samples, rich.model(), self.count.unwrap_or(usize::MAX));
        let has_enough = self.count.is_none_or(|count| self.inside(&shaped) == count);
        // To name a point of the grid costs less than to find a line anywhere.
        let saving = (line_price(samples.len() * T::PARTS) - (grid.len() as f64).ln()).max(0.0);
        let cost = |model: &Model| model.cost(samples) - saving * model.tones.len() as f64;
        if has_enough && cost(&shaped) < cost(&steady) { shaped } else { steady }
    }
}
