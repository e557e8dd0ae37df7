//! Priors that are flat over a band, and a cache of their plans.

use std::any::Any;
use std::cell::RefCell;
use std::collections::HashMap;
use std::f64::consts::PI;
use std::rc::Rc;

use num_complex::Complex64;

use super::plan::Plan;
use crate::Sample;

/// Shares of the Nyquist band, and heights over the noise in dB. A band that is both wide and
/// high is unpredictable, and so is left out.
const WIDTHS: [f64; 11] = [0.12, 0.25, 0.06, 0.18, 0.03, 0.33, 0.01, 0.42, 0.5, 0.6, 0.7];
const HEIGHTS: [f64; 6] = [40.0, 55.0, 25.0, 70.0, 85.0, 100.0];
const KEPT_PLANS: usize = 384;

/// A spectrum that is flat between two frequencies, in radians a sample, over a floor of noise.
#[derive(Debug, Clone, Copy)]
pub(super) struct FlatPrior {
    low: f64,
    high: f64,
    decibels: f64,
    /// How many times the floor rises towards Nyquist.
    tilt: f64,
}

type Key = ([u64; 4], usize, usize);

thread_local! {
    // One cache a thread: a shared lock could be held at a `fork`.
    static PLANS: RefCell<HashMap<Key, Rc<dyn Any>>> = RefCell::default();
}

/// The priors to try first: for the band, if one is known, and then low-pass ones.
pub(super) fn priors(band: Option<(f64, f64)>) -> Vec<FlatPrior> {
    let known = band.into_iter().flat_map(|(low, high)| {
        HEIGHTS.map(|decibels| FlatPrior { low, high, decibels, tilt: 0.0 })
    });
    let low_pass = HEIGHTS.into_iter().flat_map(|decibels| {
        let widths = WIDTHS.into_iter().filter(move |width| width * decibels < 52.0);
        widths.map(move |width| FlatPrior::low_pass(width, decibels))
    });
    known.chain(low_pass).collect()
}

/// The priors for heavy noise, where only a close fit will do: narrow bands all round the circle,
/// and low bands under the rising noise of dither or of a sigma-delta converter.
pub(super) fn close_priors<T: Sample>() -> Vec<FlatPrior> {
    let narrow = [(32, 30.0), (16, 26.0)].into_iter().flat_map(|(steps, decibels): (i32, f64)| {
        let reach = PI / f64::from(steps);
        let places = if T::PARTS == 1 { 2..steps } else { -steps..steps };
        places.map(move |place| {
            let [low, high] = [place - 1, place + 1].map(|edge| f64::from(edge) * reach);
            FlatPrior { low, high, decibels, tilt: 0.0 }
        })
    });
    let shaped = [0.06, 0.12, 0.25].into_iter().flat_map(|width| {
        [45.0, 60.0, 75.0]
            .map(|decibels| FlatPrior { tilt: 100.0, ..FlatPrior::low_pass(width, decibels) })
    });
    narrow.chain(shaped).collect()
}

impl FlatPrior {
    /// Over `width` of the Nyquist band.
    pub const fn low_pass(width: f64, decibels: f64) -> Self {
        Self { low: -PI * width, high: PI * width, decibels, tilt: 0.0 }
    }

    pub fn plan<T: Sample>(&self, size: usize) -> Option<Rc<Plan<T>>> {
        let key =
            ([self.low, self.high, self.decibels, self.tilt].map(f64::to_bits), size, T::PARTS);
        if let Some(plan) = PLANS.with_borrow(|plans| plans.get(&key).cloned()) {
            return plan.downcast().ok();
        }
        let plan = Rc::new(if self.low == -self.high {
            Plan::<f64>::new(&self.lags(size))?.widened()
        } else {
            Plan::new(&self.lags::<T>(size))?
        });
        PLANS.with_borrow_mut(|plans| {
            if plans.len() == KEPT_PLANS {
                plans.clear();
            }
            plans.insert(key, plan.clone());
        });
        Some(plan)
    }

    pub fn lags<T: Sample>(&self, size: usize) -> Vec<T> {
        let (centre, reach) = ((self.low + self.high) / 2.0, (self.high - self.low) / 2.0);
        let power = 10f64.powf(self.decibels / 10.0);
        // The autocovariance of a third difference, scaled to a top of 1.
        let shaped = [20.0, -15.0, 6.0, -1.0].map(|lag| lag / 64.0);
        let lag = |k: usize| {
            let floor = f64::from(k == 0) + self.tilt * shaped.get(k).unwrap_or(&0.0);
            let angle = reach * k as f64;
            let sinc = if angle == 0.0 { 1.0 } else { angle.sin() / angle };
            T::narrow(Complex64::from_polar(power * sinc, centre * k as f64) + floor)
        };
        (0..size).map(lag).collect()
    }
}
