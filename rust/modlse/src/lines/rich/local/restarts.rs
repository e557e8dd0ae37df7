//! Other accounts of the same bins, which no single move would reach: one wavering line for
//! several, several for one, and a weak line that a high degree has swallowed.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::moves::{Proposals, new_line, raised, smoothed};
use super::subspace::Subspace;
use super::trial::Trial;
use super::window::Window;
use crate::lines::source::{Anchor, Source};
use crate::math::{Sort, work};

/// In bins. Sources whose reaches come this near may be one, and an end of the band this near to
/// real ones brings in their mirror images.
const TOUCHING: f64 = 1.0;
/// A line of at least this degree can hide another.
const SWALLOWING_DEGREE: usize = 6;
/// The most lines that a cluster is split into, and the most degree that is fitted to its sum.
const MOST_SPLIT: usize = 8;
const MOST_SUM_DEGREE: usize = 32;
/// The degrees that the sum has beyond those that its width needs: some, and one for each so many
/// nepers of power by which it stands over the noise.
const SPARE_DEGREES: f64 = 1.0;
const NEPERS_A_DEGREE: f64 = 5.0;
/// In nepers over the record, a decay at which lines are sought as decaying ones too.
const CLEAR_DECAY: f64 = 1.0;
/// In noise powers, a direction of the sum that is a line's, though a series magnifies noise at
/// its ends.
const SURELY_A_LINE: f64 = 300.0;
/// In nats, the most that a split could gain in fit over a model that leaves only noise.
const LUCK: f64 = 6.0;

/// The sources of each cluster, by their places in the trial.
fn clusters(best: &Trial) -> Vec<Vec<usize>> {
    let low = |index: usize| best.sources[index].bins - best.sources[index].reach();
    let mut order: Vec<usize> = (0..best.sources.len()).collect();
    order.sort_rising(|&own| low(own));
    let (mut clusters, mut top): (Vec<Vec<usize>>, _) = (Vec::new(), f64::MIN);
    for index in order {
        match clusters.last_mut().filter(|_| low(index) < top + TOUCHING) {
            Some(cluster) => cluster.push(index),
            None => clusters.push(vec![index]),
        }
        top = top.max(best.sources[index].bins + best.sources[index].reach());
    }
    clusters
}

fn others(best: &Trial, cluster: &[usize]) -> Vec<Source> {
    let others = (0..best.sources.len()).filter(|index| !cluster.contains(index));
    others.map(|index| best.sources[index].clone()).collect()
}

/// Raises the degree of the source nearest to `bins` for as long as that pays.
fn widened(window: &Window, sources: Vec<Source>, bins: f64) -> Trial {
    let mut trial = Trial::new(window, sources, f64::NEG_INFINITY);
    loop {
        let apart = |&index: &usize| (trial.sources[index].bins - bins).abs();
        let Some(index) = (0..trial.sources.len()).min_by(|a, b| apart(a).total_cmp(&apart(b)))
        else {
            return trial;
        };
        let Some((source, _)) =
            raised(window, &trial, index).filter(|&(_, cost)| cost < trial.cost)
        else {
            return trial;
        };
        let next = Trial::new(window, trial.with(index, source), f64::INFINITY);
        if next.cost >= trial.cost || !work::is_left() {
            return trial;
        }
        trial = next;
    }
}

/// The strongest source of each cluster, or its baseline, in place of the weakest and of all.
pub(super) fn merged(window: &Window, best: &Trial) -> Proposals {
    let mut all = Proposals::new();
    for mut cluster in clusters(best).into_iter().filter(|cluster| cluster.len() > 1) {
        let power = |index: usize| {
            if best.sources[index].is_baseline() { f64::MAX } else { best.sources[index].power() }
        };
        cluster.sort_falling(|&own| power(own));
        let weakest = best.sources[cluster[cluster.len() - 1]].bins;
        all.push(widened(window, others(best, &cluster[cluster.len() - 1..]), weakest).sources);
        if cluster.len() > 2 {
            all.push(
                widened(window, others(best, &cluster[1..]), best.sources[cluster[0]].bins).sources,
            );
        }
    }
    all
}

/// A source of high degree at half of it or none, and a line at what that leaves.
pub(super) fn peeled(window: &Window, best: &Trial) -> Proposals {
    let mut all = Proposals::new();
    for (index, source) in
        best.sources.iter().enumerate().filter(|(_, own)| own.degree() >= SWALLOWING_DEGREE)
    {
        let bare =
            if source.is_baseline() { source.with_degree(1) } else { smoothed(window, source) };
        for lower in [bare, source.with_degree(source.degree() / 2)] {
            let trial = Trial::new(window, best.with(index, lower), f64::NEG_INFINITY);
            let Some((line, _)) = new_line(window, &trial) else { continue };
            all.push([trial.sources, vec![line]].concat());
        }
    }
    all
}

/// Plain lines in place of each cluster: as many as its sum shows, or so many `more` than it has.
pub(super) fn split(window: &Window, best: &Trial, more: Option<usize>) -> Proposals {
    let has_shape =
        |cluster: &Vec<usize>| cluster.len() > 1 || !best.sources[cluster[0]].is_steady();
    let clusters = clusters(best).into_iter().filter(has_shape);
    clusters.flat_map(|cluster| split_cluster(window, best, &cluster, more)).collect()
}

fn split_cluster(
    window: &Window,
    best: &Trial,
    cluster: &[usize],
    more: Option<usize>,
) -> Proposals {
    let own = || cluster.iter().map(|&index| &best.sources[index]);
    let low = own().map(|source| source.bins - source.reach() + 1.0).fold(f64::MAX, f64::min);
    let high = own().map(|source| source.bins + source.reach() - 1.0).fold(f64::MIN, f64::max);
    let (nyquist, has_baseline) = (window.count as f64 / 2.0, own().any(Source::is_baseline));
    let mut sum = Source::steady((low + high) / 2.0, Complex64::ZERO);
    if has_baseline {
        sum = Source::baseline();
    } else if window.is_real && high + TOUCHING > nyquist {
        (sum.anchor, sum.bins) = (Anchor::Pinned(PI), nyquist);
    }
    // A real sum about an end of the band has each line twice, once on each side.
    let images = if window.is_real && sum.anchor != Anchor::Free { 2 } else { 1 };
    let lines = cluster.len() - usize::from(has_baseline);
    let reach = (high - sum.bins).max(sum.bins - low);
    let range = (window.capacity * window.count as f64
        / (best.noise(window).min(1.0) * window.level))
        .max(1.0)
        .ln();
    let degree = (PI * reach + SPARE_DEGREES + range / NEPERS_A_DEGREE) as usize + images * lines;
    let price: f64 = own().map(|source| source.price(window.line_price, window.parts())).sum();
    if degree > MOST_SUM_DEGREE || window.spare_bins(2 * degree / images) < 1.0 {
        return Vec::new();
    }
    let (centre, mut rest) = (sum.bins, others(best, cluster));
    let summed = Trial::new(
        window,
        [vec![sum.with_degree(degree)], rest.clone()].concat(),
        f64::NEG_INFINITY,
    );
    let points = 2 * degree.max(MOST_SPLIT + 2);
    let mut values = summed.sources[0].envelope(window.count).across(points);
    let mut noise = summed.noise(window) * window.level / window.count as f64 * 4.0
        / (window.parts() * window.parts()) as f64;
    if has_baseline {
        // Differences lose the offset, keep the lines, and shrink the slow noise.
        values = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        noise *= (2.0 * PI * reach.max(1.0) / points as f64).powi(2);
        rest.push(Source::baseline());
    }
    let slack = LUCK + (best.cost - best.cost_at(window, summed.misfit)).max(0.0);
    let decays = own().any(|source| source.decay.is_some_and(|decay| decay.abs() > CLEAR_DECAY));
    let mut all = Proposals::new();
    for steady in [true, false].into_iter().take(1 + usize::from(decays)) {
        let each =
            Source { decay: (!steady).then_some(0.0), ..Source::steady(0.0, Complex64::ZERO) };
        let affordable = ((price + slack) / each.price(window.line_price, window.parts())) as usize;
        let least = if has_baseline { 1 } else { 2 };
        let Some(subspace) = (affordable >= least || more.is_some())
            .then(|| Subspace::new(&values, points, steady))
            .flatten()
        else {
            continue;
        };
        let shown = |least: f64| {
            subspace.powers.iter().filter(|&&power| power > least * noise).count().div_ceil(images)
        };
        let counts = match more {
            Some(more) => lines + more..=lines + more,
            None => {
                shown(SURELY_A_LINE).max(least)..=(shown(1.0) + 1).min(affordable).min(MOST_SPLIT)
            }
        };
        for found in counts.filter_map(|count| subspace.lines(images * count)) {
            let line = |(bins, decay): (f64, f64)| Source {
                bins: centre + bins,
                decay: each.decay.map(|_| decay),
                ..each.clone()
            };
            let is_inside = |line: &Source| {
                let is_in_band = !window.is_real || (1e-3..nyquist - 1e-3).contains(&line.bins);
                is_in_band
                    && window.bins.contains(&(line.bins.round() as isize))
                    && line.reach() < window.spare_bins(0)
            };
            all.push(
                rest.iter().cloned().chain(found.into_iter().map(line).filter(is_inside)).collect(),
            );
        }
    }
    all
}
