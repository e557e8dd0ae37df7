//! Unfolds across the rows, one instant at a time. A source that is white in time is one tone across
//! a regular array.
//!
//! A scan of directions, or filters that annihilate the snapshots, give a first prior. The covariance of
//! those that it unfolds is a far sharper one, and assumes nothing of the array: integer forcing, as in
//! Ordentlich, Tabak, Hanumolu, Singer and Wornell (2018).

use std::f64::consts::PI;

use faer::Mat;
use fastrand::Rng;
use log::debug;

use super::bundle::{Bundle, joined};
use super::given::{DECODABLE, Derived};
use super::grid::Offset;
use crate::acquire::Learner;
use crate::converter::{Record, Stretch};
use crate::decode::{Equations, Risk, odds_of_a_fold};
use crate::math::{
    Covariance, Decorrelation, add_multiple, cholesky, energy, gaussian_nats, inner, is_missing,
    mean, nearest, orthogonalise, quantile, some_of, work,
};
use crate::search::budget::WORK_A_ROUND;
use crate::{Result, Sample};

/// The fewest rows of a snapshot and the most, and the snapshots that each row needs.
const ROWS: (usize, usize) = (5, 16);
const SNAPSHOTS_A_ROW: usize = 8;
/// The most snapshots that are learnt from.
const MOST_SNAPSHOTS: usize = 256;
/// The searches for filters that are made whatever the effort.
const LEAST_ROUNDS: usize = 3;

/// A Gaussian model of the snapshots, in folds.
struct Model<T> {
    means: Vec<T>,
    lattice: Decorrelation<T>,
}

/// Along each axis, with this `share` of the effort.
pub(super) fn across<T: Sample>(bundle: &mut Bundle<'_, T>, share: f64) -> Result<()> {
    for way in [(0, 1), (1, 0)] {
        let Some(rows) = lost_rows(bundle, way) else { continue };
        let records = Vec::from_iter(rows.iter().filter_map(|&row| bundle.rows[row].record()));
        let allowed = share * bundle.search_options().work_for(bundle.length);
        let Some(model) = learnt(&records, allowed)? else { continue };
        let each = rows.iter().zip(model.unfolded(&records)).zip(&records);
        for ((&row, found), record) in each {
            if let Some(found) = found.into_candidate(record.clone()) {
                debug!("row {row}, from snapshots: {found}");
                bundle.rows[row].offer_counts(found);
            }
        }
    }
    Ok(())
}

/// The first rows in a line of this `way` that nothing has unfolded, if they are enough.
fn lost_rows<T: Sample>(bundle: &Bundle<'_, T>, way: Offset) -> Option<Vec<usize>> {
    let is_lost = |&row: &usize| {
        let row = &bundle.rows[row];
        row.has_hope() && row.seams().is_none() && row.has_known_step()
    };
    let line = |first: usize| {
        let rows = std::iter::successors(Some(first), |&row| bundle.grid.moved(row, way));
        Vec::from_iter(rows.take_while(is_lost).take(ROWS.1.min(bundle.length / SNAPSHOTS_A_ROW)))
    };
    (0..bundle.rows.len()).map(line).find(|rows| rows.len() >= ROWS.0)
}

fn snapshot<T: Sample>(records: &[Record<'_, T>], m: usize) -> Vec<T> {
    records.iter().flat_map(|record| record.measured(m..m + 1)).collect()
}

/// The first model that leaves the counts in no doubt, within the work that is `allowed`.
fn learnt<T: Sample>(records: &[Record<'_, T>], allowed: f64) -> Result<Option<Model<T>>> {
    let is_complete = |&m: &usize| records.iter().all(|record| !record.lacks(m));
    let complete = Vec::from_iter((0..records[0].len()).filter(is_complete));
    let folded = Vec::from_iter(
        some_of(&complete, MOST_SNAPSHOTS).into_iter().map(|m| snapshot(records, m)),
    );
    let (mut learner, mut random, before) = (Learner::default(), Rng::with_seed(0), work::spent());
    let is_due = |round: usize| round < LEAST_ROUNDS || ((work::spent() - before) as f64) < allowed;
    if 2 * folded.len() < SNAPSHOTS_A_ROW * records.len() || !work::is_left() {
        return Ok(None);
    }
    if let Some(model) = Model::scanned(&folded).and_then(|model| model.refined(&folded)) {
        return Ok(Some(model));
    }
    for _ in (0..).take_while(|&round| is_due(round) && work::is_left()) {
        let rows = (joined(folded.iter().map(|own| own.iter().copied())), records.len());
        let mut priors = learner.for_rows(rows, true, &mut random);
        if let Some(model) =
            priors.find_map(|prior| Model::centred(prior.block.clone()).refined(&folded))
        {
            return Ok(Some(model));
        }
        work::charge(WORK_A_ROUND + 20 * folded.len() * records.len());
    }
    Ok(work::check().map(|()| None)?)
}

/// The part of a `vector` in the span of an orthonormal `basis`.
fn projected<T: Sample>(vector: &[T], basis: &[Vec<T>]) -> Vec<T> {
    let mut part = vec![T::default(); vector.len()];
    basis.iter().for_each(|own| add_multiple(&mut part, inner(own, vector), own));
    part
}

/// With the same span as the `vectors`.
fn orthonormal<T: Sample>(vectors: &[Vec<T>]) -> Vec<Vec<T>> {
    let mut basis = Vec::<Vec<T>>::new();
    for mut vector in vectors.iter().cloned() {
        orthogonalise(&mut vector, &basis);
        let length = energy(&vector).sqrt();
        basis.push(vector.into_iter().map(|entry| entry / length).collect());
    }
    basis
}

impl<T: Sample> Model<T> {
    fn centred(lattice: Decorrelation<T>) -> Self {
        Self { means: vec![T::default(); lattice.heights.len()], lattice }
    }

    /// The prior of one source that best suits some of the `folded` snapshots. If its phase repeats
    /// after a few rows, the filters that annihilate it do so for other directions too, and cannot choose.
    fn scanned(folded: &[Vec<T>]) -> Option<Self> {
        /// The directions on each side, and the snapshots that each is tried on.
        const DIRECTIONS: usize = 64;
        const TRIED: usize = 24;
        /// In folds squared, the power of the source and of all else.
        const POWERS: (f64, f64) = (50.0, 0.002);
        let (places, spacing) = (Vec::from_iter(0..folded.first()?.len()), PI / DIRECTIONS as f64);
        let towards = |direction: usize| {
            let source = [(direction as f64 * spacing, POWERS.0)];
            let white = Covariance::white(places.len(), POWERS.1);
            let factor = white.with_tones(&source, spacing / 3.0, POWERS.1).factor(&places)?;
            let model = Self::centred(Decorrelation::new(factor.as_ref()));
            work::charge(model.lattice.work);
            let misfit = |own: &Vec<T>| model.misfit(&model.rounded(own.clone()).1);
            let misfits = Vec::from_iter(folded.iter().take(TRIED).map(misfit));
            Some((model.nats() - 0.5 * mean(&misfits).ln(), model))
        };
        let all = (0..=DIRECTIONS * T::PARTS).filter_map(towards);
        all.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// Rounds the `folded` snapshots and fits itself to them in turn. `None` if their counts stay in doubt.
    fn refined(mut self, folded: &[Vec<T>]) -> Option<Self> {
        /// The most turns, and in nats a part the gain that is worth another.
        const TURNS: (usize, f64) = (12, 0.02);
        /// In times the median, the misfit of a snapshot that was likely rounded wrongly.
        const OUTLIER: f64 = 2.5;
        let mut last = f64::MIN;
        for _ in 0..TURNS.0 {
            let rounded = Vec::from_iter(folded.iter().map(|own| self.rounded(own.clone())));
            let misfits = Vec::from_iter(rounded.iter().map(|own| self.misfit(&own.1)));
            let most = OUTLIER * quantile(&mut misfits.clone(), 0.5);
            let kept = rounded.into_iter().zip(misfits).filter(|own| own.1 <= most);
            let kept = Vec::from_iter(kept.map(|own| own.0.0));
            self = Self::of(&kept, None)?;
            if self.nats() < std::mem::replace(&mut last, self.nats()) + TURNS.1 {
                let Some(blunt) = self.first_blunt() else { break };
                (2 * blunt > self.means.len()).then_some(())?;
                let sharp = orthonormal(&self.lattice.filters[..blunt]);
                self = match self.forced(&sharp, &kept) {
                    Some(snapshots) => Self::of(&snapshots, None)?,
                    None => Self::of(&kept, Some(&sharp))?,
                };
            }
        }
        self.first_blunt().is_none().then_some(self)
    }

    fn first_blunt(&self) -> Option<usize> {
        self.variances().position(|variance| variance >= DECODABLE)
    }

    /// The `snapshots`, with the counts at which the `sharp` filters predict the next, if any do.
    /// Rounding cannot find those if a source nearly folds alike in the rows: the sharp ones then see
    /// only its slight difference from that, which tells its size when multiplied many times.
    fn forced(&self, sharp: &[Vec<T>], snapshots: &[Vec<T>]) -> Option<Vec<Vec<T>>> {
        let blunt = sharp.len();
        let output =
            |filter: &Vec<T>| Vec::from_iter(snapshots.iter().map(|own| inner(filter, own)));
        let mut known = Vec::from_iter(sharp.iter().map(output));
        known.push(vec![T::of(1.0); snapshots.len()]);
        let (columns, target) =
            (known.iter().map(Vec::as_slice).collect(), &output(&self.lattice.filters[blunt]));
        let equations = Equations { columns, target, usable: (0..target.len()).collect() };
        let taps = equations.refined(equations.forced()?)?;
        (equations.misfit(&taps) < DECODABLE).then_some(())?;
        let mut snapshots = snapshots.to_vec();
        for ((snapshot, new), &old) in
            snapshots.iter_mut().zip(equations.predicted(&taps)).zip(target)
        {
            add_multiple(snapshot, nearest(new - old), &self.lattice.steps[blunt]);
        }
        Some(snapshots)
    }

    /// Of some unfolded `snapshots`. If their counts are `known` only in the span of some orthonormal
    /// vectors, it takes them to be small in every other direction.
    fn of(snapshots: &[Vec<T>], known: Option<&[Vec<T>]>) -> Option<Self> {
        /// In folds squared, the least noise, and the variance in those other directions.
        const FLOOR: f64 = 1e-10;
        const VAGUE: f64 = 100.0;
        let (count, size) = (snapshots.len() as f64, snapshots.first()?.len());
        let seen = |own: &Vec<T>| known.map_or_else(|| own.clone(), |basis| projected(own, basis));
        let snapshots = Vec::from_iter(snapshots.iter().map(seen));
        let mut rows =
            Vec::from_iter((0..size).map(|k| Vec::from_iter(snapshots.iter().map(|own| own[k]))));
        let means = Vec::from_iter(rows.iter().map(|row| mean(row)));
        rows.iter_mut()
            .zip(&means)
            .for_each(|(row, &mean)| row.iter_mut().for_each(|own| *own -= mean));
        // Snapshots that it has not seen err by more than these.
        let scale = (count + size as f64) / (count - size as f64).max(1.0) / count;
        let unseen = |i: usize, j: usize| match known {
            Some(basis) => {
                T::of(f64::from(i == j))
                    - basis.iter().map(|own| own[i] * own[j].conjugate()).sum::<T>()
            }
            None => T::default(),
        };
        let covariance = Mat::from_fn(size, size, |i, j| {
            inner(&rows[j], &rows[i]) * scale + unseen(i, j) * VAGUE
        });
        let lattice = Decorrelation::new(cholesky(covariance, FLOOR)?.L());
        work::charge(lattice.work + snapshots.len() * size * size * T::PARTS);
        Some(Self { means, lattice })
    }

    /// The likeliest snapshot that folds to this one, and the errors of the integer filters on it.
    fn rounded(&self, mut snapshot: Vec<T>) -> (Vec<T>, Vec<T>) {
        work::charge(6 * snapshot.len().pow(2) * T::PARTS + 200);
        add_multiple(&mut snapshot, T::of(-1.0), &self.means);
        self.lattice.round(&mut snapshot, f64::INFINITY);
        let errors = self.lattice.errors(&snapshot);
        add_multiple(&mut snapshot, T::of(1.0), &self.means);
        (snapshot, errors)
    }

    /// Of one part of each filter's error.
    fn variances(&self) -> impl Iterator<Item = f64> {
        self.lattice.heights.iter().map(|height| height * height / T::PARTS as f64)
    }

    /// The mean square of some `errors`, in those variances.
    fn misfit(&self, errors: &[T]) -> f64 {
        let each =
            errors.iter().zip(self.variances()).map(|(error, variance)| error.power() / variance);
        each.sum::<f64>() / (errors.len() * T::PARTS) as f64
    }

    /// For one part of one sample, how much likelier it is than as uniform noise.
    fn nats(&self) -> f64 {
        self.variances().map(|own| gaussian_nats(1, own, 0.0)).sum::<f64>()
            / self.means.len() as f64
    }

    /// Each of the `records`. They share one verdict, as a rival of a snapshot changes them all.
    fn unfolded(&self, records: &[Record<'_, T>]) -> Vec<Derived<T>> {
        let (length, mut odds) = (records[0].len(), Vec::new());
        let mut rows = vec![Vec::with_capacity(length); records.len()];
        for folded in (0..length).map(|m| snapshot(records, m)) {
            let is_complete = !folded.iter().any(|&sample| is_missing(sample));
            let (values, errors) =
                self.rounded(if is_complete { folded } else { self.means.clone() });
            // A snapshot that is far from the model may be of another source.
            let scale = self.misfit(&errors).max(1.0);
            let each = errors.iter().zip(self.variances());
            let of_folds = each.map(|(&error, variance)| odds_of_a_fold(error, scale * variance));
            odds.push(if is_complete { of_folds.sum() } else { 1.0 });
            rows.iter_mut().zip(values).for_each(|(row, value)| row.push(value));
        }
        let price = 0.25 * (records.len() as f64) * (length as f64).ln();
        let nats = (self.nats() * length as f64 - price) * T::PARTS as f64;
        let (doubts, global_risk) = (Derived::<T>::doubts_of(&odds), Risk::default());
        let derived = |row| Derived {
            stretch: Stretch::new(0, row),
            nats,
            doubts: doubts.clone(),
            global_risk,
            is_fitted: true,
        };
        rows.into_iter().map(derived).collect()
    }
}
