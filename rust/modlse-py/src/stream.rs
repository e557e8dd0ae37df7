//! The streaming unfolder.

use modlse::{Baseline, Complex, Complex64, Ledger, Raw, Sample, Unfolder};
use numpy::{Element, PyArray1, PyArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::convert::{Vector, array, detached, exception};
use crate::estimate::{Knowledge, interruptible};

enum Either {
    Real(Unfolder<f64>),
    Complex(Unfolder<Complex64>),
}

macro_rules! with_unfolder {
    ($either:expr, |$unfolder:ident| $body:expr) => {
        match $either {
            Either::Real($unfolder) => $body,
            Either::Complex($unfolder) => $body,
        }
    };
}

#[pyclass]
struct Stream(Either);

#[pymethods]
impl Stream {
    #[classattr]
    const DELAY: usize = Unfolder::<f64>::DELAY;

    #[new]
    fn new(known: Knowledge, real: bool) -> PyResult<Self> {
        let options = interruptible(known);
        let either = match real {
            true => Unfolder::new(&options).map(Either::Real),
            false => Unfolder::new(&options).map(Either::Complex),
        };
        either.map(Self).map_err(exception)
    }

    fn push<'py>(&mut self, chunk: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let pushed = match &mut self.0 {
            Either::Real(unfolder) => push::<f64, _>(unfolder, chunk)
                .or_else(|| push::<f32, _>(unfolder, chunk))
                .or_else(|| push::<i16, _>(unfolder, chunk))
                .or_else(|| push::<u16, _>(unfolder, chunk))
                .or_else(|| push::<i32, _>(unfolder, chunk))
                .or_else(|| push::<u32, _>(unfolder, chunk)),
            Either::Complex(unfolder) => push::<Complex64, _>(unfolder, chunk)
                .or_else(|| push::<Complex<f32>, _>(unfolder, chunk)),
        };
        pushed.unwrap_or_else(|| {
            Err(PyTypeError::new_err("chunk is of a type that the stream does not take"))
        })
    }

    fn flush<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        with_unfolder!(&mut self.0, |unfolder| Ok(array(
            py,
            detached(py, || unfolder.try_flush())?
        )))
    }

    fn is_locked(&self) -> bool {
        with_unfolder!(&self.0, |unfolder| unfolder.is_locked())
    }

    fn take_losses(&mut self) -> Vec<(u64, u64)> {
        let losses = with_unfolder!(&mut self.0, |unfolder| unfolder.take_losses());
        losses.into_iter().map(|range| (range.start, range.end)).collect()
    }

    fn take_glitches(&mut self) -> Vec<u64> {
        with_unfolder!(&mut self.0, |unfolder| unfolder.take_glitches())
    }

    fn threshold(&self) -> f64 {
        with_unfolder!(&self.0, |unfolder| unfolder.threshold())
    }

    fn stored<'py>(&self, py: Python<'py>) -> Stored<Bound<'py, PyAny>> {
        with_unfolder!(&self.0, |unfolder| Stored::of(py, unfolder.stored()))
    }

    #[staticmethod]
    fn restored(known: Knowledge, stored: Stored<Vector<'_>>) -> PyResult<Self> {
        let options = interruptible(known);
        let either = match stored.samples {
            Vector::Real(_) => Unfolder::restored(&options, stored.into_ledger()).map(Either::Real),
            Vector::Complex(_) => {
                Unfolder::restored(&options, stored.into_ledger()).map(Either::Complex)
            }
        };
        either.map(Self).map_err(exception)
    }
}

/// `None` if the `chunk` is not of type `R`. It is copied as it is, since Python may write to it once
/// the GIL is released.
fn push<'py, R: Raw<Wide = T> + Element, T: Sample + Element>(
    unfolder: &mut Unfolder<T>,
    chunk: &Bound<'py, PyAny>,
) -> Option<PyResult<Bound<'py, PyAny>>> {
    let (py, samples) =
        (chunk.py(), chunk.cast::<PyArray1<R>>().ok()?.readonly().as_array().to_vec());
    Some(detached(py, || unfolder.push_raw(&samples)).map(|output| array(py, output)))
}

/// A [`Ledger`] as a dict. Pickles hold it, so its keys are fixed.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
struct Stored<A> {
    samples: A,
    counts: A,
    output: A,
    position: u64,
    sure: u64,
    step: f64,
    is_step_known: bool,
    /// The two parts of its level, its variance and its scatter.
    baseline: Option<(f64, f64, f64, f64)>,
    losses: Vec<(u64, u64)>,
    glitches: Vec<u64>,
}

impl<'py> Stored<Bound<'py, PyAny>> {
    fn of<T: Sample + Element>(py: Python<'py>, ledger: Ledger<T>) -> Self {
        let Ledger { position, sure, step, is_step_known, glitches, .. } = ledger;
        let [samples, counts, output] =
            [ledger.samples, ledger.counts, ledger.output].map(|values| array(py, values));
        let baseline = ledger.baseline.map(|Baseline { level, variance, scatter }| {
            (level.widen().re, level.widen().im, variance, scatter)
        });
        let losses = ledger.losses.into_iter().map(|loss| (loss.start, loss.end)).collect();
        Self {
            samples,
            counts,
            output,
            position,
            sure,
            step,
            is_step_known,
            baseline,
            losses,
            glitches,
        }
    }
}

impl Stored<Vector<'_>> {
    fn into_ledger<T: Sample>(self) -> Ledger<T> {
        let Self { position, sure, step, is_step_known, glitches, .. } = self;
        let [samples, counts, output] =
            [self.samples, self.counts, self.output].map(|values| values.to_kind());
        let baseline = self.baseline.map(|(re, im, variance, scatter)| Baseline {
            level: T::narrow(Complex64::new(re, im)),
            variance,
            scatter,
        });
        let losses = self.losses.into_iter().map(|(start, end)| start..end).collect();
        Ledger {
            samples,
            counts,
            output,
            position,
            sure,
            step,
            is_step_known,
            baseline,
            losses,
            glitches,
        }
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Stream>()
}
