//! Priors that are flat over a band, and a cache of their plans.

use std::any::Any;
use std::cell::RefCell;
use std::collections::HashMap;
use std::f64::consts::PI;
use std::rc::Rc;

use num_complex::Complex64;

use super::bootstrap::Bootstrap;
use crate::Sample;
use crate::math::{Covariance, work};

/// Shares of the Nyquist band, and heights over the noise in dB, the commonest first.
const WIDTHS: [f64; 11] = [0.12, 0.25, 0.06, 0.18, 0.03, 0.33, 0.01, 0.42, 0.5, 0.6, 0.7];
const HEIGHTS: [f64; 6] = [40.0, 55.0, 25.0, 70.0, 85.0, 100.0];
/// In dB. Width times height is how far the innovations stand over the noise, and few converters
/// are so quiet that more leaves them under half a fold.
const MOST_EXCESS: f64 = 52.0;
/// Low bands for huge slow signals, by the same measures.
const TALL: [(f64, f64); 3] = [(0.01, 140.0), (0.03, 170.0), (0.005, 220.0)];
/// In dB, the most that a covariance's lags hold with room to spare.
const MOST_IN_LAGS: f64 = 110.0;
/// Narrow bands: how many steps span the Nyquist band, how many a band reaches to each side, and
/// its height in dB. They overlap, so that every tone lies well inside one.
const CLOSE: [(i32, i32, f64); 3] = [(32, 1, 30.0), (16, 1, 26.0), (16, 2, 28.0)];
const HIGH: [(i32, i32, f64); 2] = [(16, 1, 55.0), (16, 1, 85.0)];
/// Enough for every bank at each size that a search asks for.
const KEPT_PLANS: usize = 512;

/// A set of priors.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Bank {
    /// The band that is known, if any, and then low-pass ones.
    Wide,
    /// Narrow bands all round the circle, for heavy noise, where only a close fit will do.
    Close,
    /// The same for a strong source that moves, and low bands for a huge one.
    High,
}

impl Bank {
    /// Those of its priors, for blocks of this `size`. Each is made when it is first wanted.
    pub fn plans<T: Sample>(
        self,
        band: Option<(f64, f64)>,
        size: usize,
    ) -> impl Iterator<Item = Rc<Bootstrap<T>>> {
        self.priors::<T>(band).into_iter().filter_map(move |prior| prior.plan(size))
    }

    fn priors<T: Sample>(self, band: Option<(f64, f64)>) -> Vec<FlatPrior> {
        match self {
            Self::Wide => wide_priors(band),
            Self::Close => narrow_priors::<T>(&CLOSE).collect(),
            Self::High => {
                let tall = TALL.map(|(width, decibels)| FlatPrior::low_pass(width, decibels));
                tall.into_iter().chain(narrow_priors::<T>(&HIGH)).collect()
            }
        }
    }
}

/// A spectrum that is flat between two frequencies, in radians a sample, over a floor of noise.
#[derive(Debug, Clone, Copy)]
pub(super) struct FlatPrior {
    low: f64,
    high: f64,
    decibels: f64,
}

type Key = ([u64; 3], usize, usize);

thread_local! {
    // One cache a thread: a shared lock could be held at a `fork`.
    static PLANS: RefCell<HashMap<Key, Rc<dyn Any>>> = RefCell::default();
}

fn wide_priors(band: Option<(f64, f64)>) -> Vec<FlatPrior> {
    let known = band
        .into_iter()
        .flat_map(|(low, high)| HEIGHTS.map(|decibels| FlatPrior { low, high, decibels }));
    let low_pass = HEIGHTS.into_iter().flat_map(|decibels| {
        let widths = WIDTHS.into_iter().filter(move |width| width * decibels < MOST_EXCESS);
        widths.map(move |width| FlatPrior::low_pass(width, decibels))
    });
    known.chain(low_pass).collect()
}

fn narrow_priors<T: Sample>(kinds: &[(i32, i32, f64)]) -> impl Iterator<Item = FlatPrior> {
    kinds.iter().flat_map(|&(steps, reach, decibels)| {
        let places = if T::PARTS == 1 { reach + 1..steps } else { -steps..steps };
        places.map(move |place| {
            let edge = |edge: i32| f64::from(edge) * PI / f64::from(steps);
            FlatPrior { low: edge(place - reach), high: edge(place + reach), decibels }
        })
    })
}

impl FlatPrior {
    /// Over `width` of the Nyquist band.
    pub const fn low_pass(width: f64, decibels: f64) -> Self {
        Self { low: -PI * width, high: PI * width, decibels }
    }

    pub fn plan<T: Sample>(&self, size: usize) -> Option<Rc<Bootstrap<T>>> {
        let key = ([self.low, self.high, self.decibels].map(f64::to_bits), size, T::PARTS);
        if let Some(plan) = PLANS.with_borrow(|plans| plans.get(&key).cloned()) {
            return plan.downcast().ok();
        }
        let plan = Rc::new(if T::PARTS == 2 && self.low == -self.high {
            self.plan::<f64>(size)?.widened()
        } else {
            Bootstrap::new(self.covariance(size))
                .inspect(|plan| work::charge_if_sliced(plan.work()))?
        });
        PLANS.with_borrow_mut(|plans| {
            if plans.len() >= KEPT_PLANS {
                plans.clear();
            }
            plans.insert(key, plan.clone());
        });
        Some(plan)
    }

    fn covariance<T: Sample>(&self, size: usize) -> Covariance<T> {
        if self.decibels <= MOST_IN_LAGS {
            return Covariance::new(self.lags(size));
        }
        // A block cannot tell a band from as many tones as it has samples.
        let (spacing, power) =
            ((self.high - self.low) / size as f64, 10f64.powf(self.decibels / 10.0));
        let tone = |k: usize| (self.low + (k as f64 + 0.5) * spacing, power / size as f64);
        Covariance::white(size, 1.0).with_tones(&Vec::from_iter((0..size).map(tone)), 0.0, 1.0)
    }

    pub fn lags<T: Sample>(&self, size: usize) -> Vec<T> {
        let (centre, reach) = ((self.low + self.high) / 2.0, (self.high - self.low) / 2.0);
        let power = 10f64.powf(self.decibels / 10.0);
        let lag = |k: usize| {
            let floor = f64::from(k == 0);
            let angle = reach * k as f64;
            let sinc = if angle == 0.0 { 1.0 } else { angle.sin() / angle };
            T::narrow(Complex64::from_polar(power * sinc, centre * k as f64) + floor)
        };
        (0..size).map(lag).collect()
    }
}
