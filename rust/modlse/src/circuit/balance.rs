//! What I and Q say of each other's steps.
//!
//! An error in the step of one part is an error in its gain, which gives each line an image. The
//! folds fix a step only roughly, so an image that it can explain is taken out, and pays no price.

use super::fit::Fit;
use super::regression::MOST_LINES;
use crate::lines::{bins_apart, find_lines, line_price};

/// Moves the steps of the two `parts`, each as far as it is in doubt, until their strongest line is as
/// large in both; unless that costs more than an image would.
pub(crate) fn balance(parts: [&mut Fit<'_>; 2]) -> Option<()> {
    /// In bins, how far apart the two parts may place one line.
    const SAME: f64 = 0.01;
    let variances = [0, 1].map(|part| parts[part].model.step_error.1.powi(2));
    let (all, count) = (variances[0] + variances[1], parts[0].corrected.len());
    (all > 0.0).then_some(())?;
    let [i, q] =
        [0, 1].map(|part| find_lines(&parts[part].smoothed.drawn, MOST_LINES).strongest().copied());
    let (i, q) = i.zip(q).filter(|(i, q)| bins_apart(i.omega, q.omega, count) < SAME)?;
    let excess = (q.gain.norm() / i.gain.norm()).ln();
    (excess * excess < 2.0 * line_price(2 * count) * all).then_some(())?;
    let shares = [variances[0], -variances[1]].map(|own| excess * own / all);
    parts
        .into_iter()
        .zip(shares)
        .filter(|own| own.1 != 0.0)
        .try_for_each(|(part, share)| part.move_step(share))
}
