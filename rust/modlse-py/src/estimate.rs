//! The default estimator.

use std::ops::Range;

use modlse::{Circuit, Complex64, Envelope, Line, Note, Options, Sample, Spectrum, Unfolding};
use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyComplex, PyDict, PyFloat, PyTuple};

use crate::convert::{Vector, array, detached, exception, with_copy};

/// The threshold, rate, lines, band, grid and effort, whether gaps are omitted, the most risk,
/// whether the threshold is calibrated, the weights, the fold flags, and the counter with its bits.
#[derive(FromPyObject)]
pub struct Knowledge(
    Option<f64>,
    f64,
    Option<usize>,
    Option<(f64, f64)>,
    Option<Vec<f64>>,
    f64,
    bool,
    f64,
    bool,
    #[pyo3(from_py_with = weights)] Option<Vec<f64>>,
    #[pyo3(from_py_with = weights)] Option<Vec<f64>>,
    #[pyo3(from_py_with = counter)] Option<(Vec<Complex64>, u32)>,
);

fn counter(given: &Bound<'_, PyAny>) -> PyResult<Option<(Vec<Complex64>, u32)>> {
    Ok(given.extract::<Option<(Vector<'_>, u32)>>()?.map(|(low, bits)| (low.to_kind(), bits)))
}

fn weights(given: &Bound<'_, PyAny>) -> PyResult<Option<Vec<f64>>> {
    Ok(given.extract::<Option<Vector<'_>>>()?.map(|weights| weights.to_kind()))
}

impl From<Knowledge> for Options {
    fn from(known: Knowledge) -> Self {
        // A fault in `logging` must not fail the call.
        let _ = Python::attach(crate::logging::follow_level);
        let Knowledge(
            threshold,
            rate,
            lines,
            band,
            grid,
            effort,
            omits_gaps,
            max_risk,
            calibrated,
            weights,
            events,
            counter,
        ) = known;
        let options = Options::new()
            .rate(rate)
            .effort(effort)
            .omit_gaps(omits_gaps)
            .max_risk(max_risk)
            .calibrated(calibrated);
        let options = threshold.into_iter().fold(options, Options::threshold);
        let options = lines.into_iter().fold(options, Options::lines);
        let options = weights.into_iter().fold(options, Options::weights);
        let flags = events.map(|events| Vec::from_iter(events.into_iter().map(|flag| flag != 0.0)));
        let options = flags.into_iter().fold(options, Options::events);
        let options =
            counter.into_iter().fold(options, |options, (low, bits)| options.counter(&low, bits));
        let options = grid.into_iter().fold(options, Options::grid);
        band.into_iter().fold(options, |options, (low, high)| options.band(low, high))
    }
}

/// Options under which a long search ends at Ctrl-C. The signal's exception is left pending.
pub fn interruptible(known: Knowledge) -> Options {
    polling(known, |_| Ok(()))
}

/// The same, but it also calls `poll` now and then, and ends if that raises.
fn polling(
    known: Knowledge,
    poll: impl Fn(Python<'_>) -> PyResult<()> + Send + Sync + 'static,
) -> Options {
    let raises = move |py: Python<'_>| {
        py.check_signals().and_then(|()| poll(py)).map_err(|error| error.restore(py)).is_err()
    };
    Options::from(known).interrupt_if(move || Python::attach(&raises))
}

type Fields<'py> = PyResult<Bound<'py, PyTuple>>;

/// The text, the code and the sample of each. The odds of a doubt are told in the same note as its cause.
fn sentences<'py>(py: Python<'py>, notes: &[Note]) -> Fields<'py> {
    let groups = notes.chunk_by(|_, next| matches!(next, Note::Risk { .. }));
    let joined = |group: &[Note]| {
        (
            Vec::from_iter(group.iter().map(Note::to_string)).join(" "),
            group[0].code(),
            group[0].sample(),
        )
    };
    PyTuple::new(py, Vec::from_iter(groups.map(joined)))
}

/// A row `(start, stop)` for each.
pub fn rows<'py>(py: Python<'py>, ranges: &[Range<usize>]) -> PyResult<Bound<'py, PyAny>> {
    let ends = ranges.iter().flat_map(|range| [range.start as isize, range.end as isize]);
    Ok(PyArray1::from_iter(py, ends).reshape([ranges.len(), 2])?.into_any())
}

fn indices<'py>(py: Python<'py>, places: &[usize]) -> Bound<'py, PyAny> {
    PyArray1::from_iter(py, places.iter().map(|&place| place as isize)).into_any()
}

fn number<T: Sample>(py: Python<'_>, value: T) -> Bound<'_, PyAny> {
    match *T::parts(&[value]) {
        [re, im] => PyComplex::from_doubles(py, re, im).into_any(),
        _ => PyFloat::new(py, value.widen().re).into_any(),
    }
}

/// The middle, span, exponent, Legendre weights and harmonics of an [`Envelope`].
type Shape<'py> = (f64, f64, Vector<'py>, Vector<'py>, Vector<'py>);

fn shape<'py>(py: Python<'py>, envelope: Envelope) -> Fields<'py> {
    let Envelope { middle, span, exponent, legendre, harmonics } = envelope;
    let [exponent, legendre, harmonics] =
        [exponent.to_vec(), legendre, harmonics].map(|values| array(py, values));
    (middle, span, exponent, legendre, harmonics).into_pyobject(py)
}

fn envelope((middle, span, exponent, legendre, harmonics): Shape<'_>) -> PyResult<Envelope> {
    let exponent = exponent.to_kind().try_into();
    let exponent =
        exponent.map_err(|_| PyValueError::new_err("a shape's exponent has two terms"))?;
    Ok(Envelope {
        middle,
        span,
        exponent,
        legendre: legendre.to_kind(),
        harmonics: harmonics.to_kind(),
    })
}

/// The fields of Python's `Circuit` and the samples without it, or `None` for both.
fn circuit<'py, T: Sample + Element>(
    py: Python<'py>,
    found: Option<Circuit<T>>,
    without: Option<Vec<T>>,
) -> Fields<'py> {
    let fields = found.map(|own| {
        (
            number(py, own.step_up),
            number(py, own.step_down),
            array(py, own.levels),
            array(py, own.level_errors),
            own.settling_time,
            array(py, own.response_times),
            array(py, own.response),
            indices(py, &own.in_transit),
            indices(py, &own.clipped),
        )
    });
    (fields, without.map(|samples| array(py, samples))).into_pyobject(py)
}

/// The fields of Python's `Spectrum`, in its order.
pub fn fields<'py, T: Sample + Element>(py: Python<'py>, found: Spectrum<T>) -> Fields<'py> {
    let column = |of: fn(&Line) -> f64| array(py, found.lines.iter().map(of).collect());
    let lines = (
        column(|line| line.frequency),
        array(py, found.lines.iter().map(|line| line.amplitude).collect()),
        column(|line| line.frequency_std),
        column(|line| line.amplitude_std),
        column(|line| line.phase_std),
    );
    let shapes = PyDict::new(py);
    for (index, envelope) in found.shapes.into_iter().enumerate() {
        envelope.map_or(Ok(()), |envelope| shapes.set_item(index, shape(py, envelope)?))?;
    }
    let (hertz, levels): (Vec<f64>, Vec<f64>) = found.noise_floor.into_iter().unzip();
    let richer = (
        "auto",
        PyDict::new(py),
        column(|line| line.decay),
        column(|line| line.decay_std),
        column(|line| line.chirp),
        column(|line| line.chirp_std),
        shapes,
        found.drift.map(|drift| shape(py, drift)).transpose()?,
        (!hertz.is_empty()).then(|| (array(py, hertz), array(py, levels))),
        found.risk,
        rows(py, &found.stretches)?,
        (found.fitted.start, found.fitted.end),
    );
    let rest = (
        found.noise_std,
        number(py, found.offset),
        found.threshold,
        found.rate,
        array(py, found.folded),
        array(py, found.unfolded),
        found.reliable,
        sentences(py, &found.notes)?,
        indices(py, &found.glitches),
        indices(py, &found.jumps),
        found.start,
    );
    let circuit = circuit(py, found.circuit, found.without_circuit)?;
    Ok(lines
        .into_pyobject(py)?
        .add(rest)?
        .add(richer)?
        .add((found.band,))?
        .add(circuit)?
        .cast_into()?)
}

#[pyfunction]
fn estimate<'py>(py: Python<'py>, samples: Vector<'py>, known: Knowledge) -> Fields<'py> {
    let options = interruptible(known);
    with_copy!(samples, |samples| {
        let found = detached(py, || modlse::estimate(&samples, &options))?;
        fields(py, found)
    })
}

#[pyfunction]
fn estimate_segments<'py>(
    py: Python<'py>,
    samples: Vector<'py>,
    known: Knowledge,
) -> PyResult<Vec<Bound<'py, PyTuple>>> {
    let options = interruptible(known);
    with_copy!(samples, |samples| {
        let found = detached(py, || modlse::estimate_segments(&samples, &options))?;
        found.into_iter().map(|found| fields(py, found)).collect()
    })
}

/// The records lie end to end in `samples`. `progress` takes the number done.
#[pyfunction]
fn estimate_many<'py>(
    py: Python<'py>,
    samples: Vector<'py>,
    lengths: Vec<usize>,
    known: Knowledge,
    workers: Option<usize>,
    progress: Py<PyAny>,
) -> PyResult<Vec<Bound<'py, PyTuple>>> {
    let options = known.into();
    match samples {
        Vector::Real(samples) => each_record(py, &samples, &lengths, &options, workers, progress),
        Vector::Complex(samples) => {
            each_record(py, &samples, &lengths, &options, workers, progress)
        }
    }
}

fn each_record<'py, T: Sample + Element>(
    py: Python<'py>,
    samples: &PyReadonlyArray1<'py, T>,
    lengths: &[usize],
    options: &Options,
    workers: Option<usize>,
    progress: Py<PyAny>,
) -> PyResult<Vec<Bound<'py, PyTuple>>> {
    let mut raised = None;
    let report = |done: usize| {
        raised = Python::attach(|py| py.check_signals().and_then(|()| progress.call1(py, (done,))))
            .err();
        raised.is_none()
    };
    let samples = samples.as_array();
    let samples = samples.as_standard_layout();
    let mut rest = samples.as_slice().unwrap_or_default();
    let records: Vec<Vec<T>> =
        lengths.iter().map_while(|&length| rest.split_off(..length).map(<[T]>::to_vec)).collect();
    let found = py.detach(|| modlse::estimate_many(&records, options, workers, report));
    let found = found.map_err(|error| raised.unwrap_or_else(|| exception(error)))?;
    found.into_iter().map(|found| fields(py, found)).collect()
}

#[pyfunction]
fn conclude<'py>(
    py: Python<'py>,
    samples: Vector<'py>,
    guess: Vector<'py>,
    amplitudes: Option<Vector<'py>>,
    known: Knowledge,
) -> Fields<'py> {
    let options = interruptible(known);
    with_copy!(samples, |samples| {
        let (guess, amplitudes) = (guess.to_kind(), amplitudes.map(|given| given.to_kind()));
        let found =
            detached(py, || modlse::conclude(&samples, &guess, amplitudes.as_deref(), &options))?;
        fields(py, found)
    })
}

/// `progress` takes the sample that it has come to.
#[pyfunction]
fn unfold<'py>(
    py: Python<'py>,
    samples: Vector<'py>,
    known: Knowledge,
    progress: Option<Py<PyAny>>,
) -> Fields<'py> {
    let options = polling(known, move |py| {
        progress.iter().try_for_each(|show| show.call1(py, (modlse::sample_reached(),)).map(drop))
    });
    with_copy!(samples, |folded| {
        let found = detached(py, || modlse::unfold(&folded, &options))?;
        unfolding_fields(py, found, folded)
    })
}

/// The fields of Python's `Unfolding`, in its order.
pub fn unfolding_fields<T: Sample + Element>(
    py: Python<'_>,
    found: Unfolding<T>,
    folded: Vec<T>,
) -> Fields<'_> {
    let (notes, glitches) = (sentences(py, &found.notes)?, indices(py, &found.glitches));
    let (samples, counts) = (array(py, found.samples), array(py, found.counts));
    let (jumps, stretches) = (indices(py, &found.jumps), rows(py, &found.stretches)?);
    let circuit = circuit(py, found.circuit, found.without_circuit)?;
    let fields = (
        samples,
        counts,
        found.threshold,
        found.reliable,
        notes,
        glitches,
        found.risk,
        stretches,
        jumps,
        array(py, folded),
    );
    Ok(fields.into_pyobject(py)?.add(circuit)?.cast_into()?)
}

#[pyfunction]
fn filled<'py>(
    py: Python<'py>,
    unfolded: Vector<'py>,
    glitches: Vec<usize>,
) -> PyResult<Bound<'py, PyAny>> {
    with_copy!(unfolded, |unfolded| Ok(array(
        py,
        py.detach(|| modlse::filled(&unfolded, &glitches))
    )))
}

#[pyfunction]
fn synthesize<'py>(
    py: Python<'py>,
    frequencies: Vector<'py>,
    amplitudes: Vector<'py>,
    rate: f64,
    count: usize,
    real: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let tones: Vec<_> = frequencies.to_kind().into_iter().zip(amplitudes.to_kind()).collect();
    Ok(match real {
        true => array(py, detached(py, || modlse::synthesize::<f64>(&tones, rate, count))?),
        false => array(py, detached(py, || modlse::synthesize::<Complex64>(&tones, rate, count))?),
    })
}

/// `samples` with some shaped lines added, each with its amplitude and its cycles a sample.
#[pyfunction]
fn add_shaped<'py>(
    py: Python<'py>,
    samples: Vector<'py>,
    lines: Vec<(Shape<'py>, (f64, f64), f64)>,
) -> PyResult<Bound<'py, PyAny>> {
    let line = |(shape, (re, im), cycles)| Ok((envelope(shape)?, Complex64::new(re, im), cycles));
    let lines = lines.into_iter().map(line).collect::<PyResult<Vec<_>>>()?;
    with_copy!(samples, |samples| {
        let mut samples = samples;
        py.detach(|| {
            for (shape, amplitude, cycles) in &lines {
                shape.add_line(&mut samples, *amplitude, *cycles);
            }
        });
        Ok(array(py, samples))
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(estimate, module)?)?;
    module.add_function(wrap_pyfunction!(estimate_segments, module)?)?;
    module.add_function(wrap_pyfunction!(estimate_many, module)?)?;
    module.add_function(wrap_pyfunction!(conclude, module)?)?;
    module.add_function(wrap_pyfunction!(unfold, module)?)?;
    module.add_function(wrap_pyfunction!(filled, module)?)?;
    module.add_function(wrap_pyfunction!(add_shaped, module)?)?;
    module.add_function(wrap_pyfunction!(synthesize, module)?)
}
