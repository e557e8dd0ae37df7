//! How much of a fold is done, over the time since the signal crossed its level.

use std::ops::Range;

use super::outline::Outline;

/// A cubic B-spline that goes from 0 to 1.
#[derive(Debug, Clone)]
pub(super) struct Response {
    /// In samples, the time of the first control point, and that between two.
    start: f64,
    spacing: f64,
    /// All before them are 0, and all after them 1.
    pub points: Vec<f64>,
    /// The first of the points past the time at which it was first taken to be half done.
    pub middle: usize,
}

impl Response {
    /// The `outline`, with room on both sides for what a filter or a slow amplifier adds.
    pub fn new(outline: Outline) -> Self {
        /// In samples, the room before and after; and what is added after, in lengths of the outline.
        const ROOM: (f64, f64) = (3.0, 1.0);
        /// The control points in a sample, and the most in the outline.
        const POINTS: (f64, f64) = (8.0, 24.0);
        let Outline { begin, length, .. } = outline;
        let (start, spacing) = (begin - ROOM.0, POINTS.0.recip().max(length / POINTS.1));
        let count = ((2.0 * ROOM.0 + (1.0 + ROOM.1) * length) / spacing) as usize;
        let point = |k: usize| outline.at(start + k as f64 * spacing);
        let middle = ((outline.halfway() - start) / spacing).ceil() as usize;
        Self { start, spacing, points: (0..count).map(point).collect(), middle }
    }

    /// What a control point is if the fold has not begun there, or is over.
    pub fn at_rest(&self, point: usize) -> f64 {
        f64::from(point >= self.middle)
    }

    /// The times at which any control point has a say.
    pub fn reach(&self) -> Range<f64> {
        self.times(0..self.points.len())
    }

    /// The times outside which it is exactly 0 or 1.
    pub fn span(&self) -> Range<f64> {
        let moves = |&k: &usize| self.points[k] != self.at_rest(k);
        let first = (0..self.middle).find(moves).unwrap_or(self.middle);
        let last = (self.middle..self.points.len()).rfind(moves).unwrap_or(self.middle - 1);
        self.times(first..last + 1)
    }

    fn times(&self, points: Range<usize>) -> Range<f64> {
        let time = |point: f64| self.start + point * self.spacing;
        time(points.start as f64 - 2.0)..time(points.end as f64 + 1.0)
    }

    /// The four control points that have a say at a `time`, each with its weight.
    pub fn basis(&self, time: f64) -> [(isize, f64); 4] {
        let place = (time - self.start) / self.spacing;
        let (first, t) = (place.floor() as isize - 1, place - place.floor());
        let (outer, inner) =
            (|t: f64| t * t * t / 6.0, |t: f64| 2.0 / 3.0 - t * t * (1.0 - t / 2.0));
        let weights = [outer(1.0 - t), inner(t), inner(1.0 - t), outer(t)];
        std::array::from_fn(|k| (first + k as isize, weights[k]))
    }

    pub fn at(&self, time: f64) -> f64 {
        let point = |k: isize| {
            usize::try_from(k).map_or(0.0, |k| self.points.get(k).copied().unwrap_or(1.0))
        };
        self.basis(time).into_iter().map(|(k, weight)| weight * point(k)).sum()
    }

    /// Its mean slope within `blur` samples of a `time`.
    pub fn slope(&self, time: f64, blur: f64) -> f64 {
        (self.at(time + blur) - self.at(time - blur)) / (2.0 * blur)
    }

    /// The variance of its value at a `time` that has this standard deviation. It errs high beside a corner.
    pub fn variance(&self, time: f64, deviation: f64) -> f64 {
        let value = self.at(time);
        let square = |away: f64| ((self.at(time + away * deviation) - value) / away).powi(2);
        [-2.5, -1.0, 1.0, 2.5].map(square).into_iter().fold(0.0, f64::max)
    }

    /// In samples, from its first leaving 0 to its last reaching 1, to within this `share`.
    pub fn settling_time(&self, share: f64) -> f64 {
        const STEP: f64 = 0.01;
        let span = self.span();
        let times =
            (0..=((span.end - span.start) / STEP) as usize).map(|k| span.start + STEP * k as f64);
        let first = times.clone().find(|&time| self.at(time).abs() > share);
        let last = times.rev().find(|&time| (self.at(time) - 1.0).abs() > share);
        first.zip(last).map_or(0.0, |(first, last)| last - first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_begins_as_the_ramp_and_rests_outside_its_span() {
        let response = Response::new(Outline::ramp(-0.5, 2.0));
        for time in [-0.2, 0.0, 0.37, 1.2] {
            assert!((response.at(time) - (time + 0.5) / 2.0).abs() < 1e-12);
            assert!((response.variance(time, 0.01) - 0.005f64.powi(2)).abs() < 1e-12);
        }
        let span = response.span();
        assert!(response.at(span.start) == 0.0 && (response.at(span.end) - 1.0).abs() < 1e-15);
        assert!((response.settling_time(0.01) - 2.0).abs() < 0.1 && span.end - span.start < 2.4);
    }
}
