//! Counts together with the evidence for them, from which their risk and their score follow.

use std::cell::OnceCell;
use std::ops::Range;

use super::glitches::of_glitches;
use super::score::{Likelihood, folding_nats, gain_by_overfitting, unit_nats};
use super::stretches::{clear_of_seams, complement, sure_stretches};
use crate::Sample;
use crate::ambiguity::{breaks, onsets};
use crate::converter::{Hypothesis, Record};
use crate::decode::{
    Asked, DEFAULT_MAX_RISK, Doubt, Doubts, Evidence, GRAVE, Risk, Rival, by_lines,
    first_predictor, judge,
};
use crate::lines::Model;
use crate::math::{Predictor, Sort, nearest};
use std::fmt::{self, Display, Formatter};

/// A step that is known no better than this, as a share of itself, is a guess.
const MOST_STEP_STD: f64 = 0.04;

/// An unfolding. Its counts cannot be edited, so its verdict is never stale.
#[derive(Debug, Clone)]
pub(crate) struct Candidate<'a, T> {
    hypothesis: Hypothesis<'a, T>,
    evidence: Evidence,
    /// The summed odds of the rivals that differ by a polynomial or a periodic sequence.
    global_risk: Risk,
    /// The other answers that it has beaten.
    beaten: Doubts,
    /// The events at which the signal may have begun anew.
    breaks: Doubts,
    /// The odds of counts that no search has found, and that would explain its glitches.
    unexplained: Risk,
    likelihood: OnceCell<Likelihood>,
    /// The [`first_predictor`], if it was judged by that.
    predictor: Option<Predictor<T>>,
}

impl<T: Sample> Display for Candidate<'_, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let model = match &self.evidence.lines {
            Some(lines) => format!("{} lines", lines.tones.len()),
            None => "prediction".to_owned(),
        };
        let (risk, step) = (self.risk(), self.record().scale().step);
        let (locked, left_out) = (self.hypothesis.counts.locked(), self.record().left_out_count());
        write!(
            f,
            "{locked} samples at a step of {step:.6}, {left_out} left out, {:.1} nats by {model}, ",
            self.evidence.nats
        )?;
        write!(f, "risk {:.1e} from {:?}", risk.chance(), risk.likeliest().unwrap_or(Rival::Noise))
    }
}

impl<'a, T: Sample> Candidate<'a, T> {
    /// The `evidence` must be that of these very counts.
    pub fn new(hypothesis: Hypothesis<'a, T>, evidence: Evidence, global_risk: Risk) -> Self {
        let (samples, straightness) =
            (|range| hypothesis.as_measured(range), hypothesis.record.straightness());
        let in_piece = |piece: Range<usize>| {
            let mut doubts = breaks(samples, piece.clone(), &evidence.events, Some(straightness));
            // What lies beyond a grave doubt is no side of an event.
            let grave = doubts.iter().chain(evidence.slips.all()).filter(|own| own.odds >= GRAVE);
            let mut seams = Vec::from_iter(grave.map(|own| own.span.clone()));
            seams.sort_rising(|seam| seam.start as f64);
            doubts.extend(
                complement(seams, piece).flat_map(|own| onsets(samples, own, &evidence.events)),
            );
            doubts
        };
        let unexplained = of_glitches(&hypothesis);
        let breaks = hypothesis.measured_pieces().into_iter().flat_map(in_piece).collect();
        Self {
            hypothesis,
            evidence,
            global_risk,
            beaten: Doubts::default(),
            breaks,
            unexplained,
            likelihood: OnceCell::new(),
            predictor: None,
        }
    }

    /// The samples as they are, with nothing to say for them.
    pub fn unsolved(record: Record<'a, T>) -> Self {
        Self::new(Hypothesis::no_folds(record), Evidence::default(), Risk::default())
    }

    /// Judged by the decoder, which also chooses the glitches. The `predictor` is the
    /// [`first_predictor`], if that is at hand.
    pub fn judged(
        found: Hypothesis<'a, T>,
        predictor: Option<Predictor<T>>,
        global_risk: Risk,
    ) -> Self {
        let predictor = predictor.unwrap_or_else(|| first_predictor(&found));
        let (found, evidence) = judge(found, Some(&predictor), Asked::Rivals);
        Self { predictor: Some(predictor), ..Self::new(found, evidence, global_risk) }
    }

    /// Judged by the lines that were `fitted` to all of it, and by the decoder.
    pub fn with_lines(found: Hypothesis<'a, T>, fitted: Model, global_risk: Risk) -> Self {
        Self::judged(found.clone(), None, global_risk).or_lines(found, fitted)
    }

    /// With the say of lines that were `fitted` to the `same` counts, with glitches of their own.
    pub fn or_lines(self, same: Hypothesis<'a, T>, fitted: Model) -> Self {
        let evidence = self.evidence.or(by_lines(&same, fitted));
        let hypothesis = if evidence.lines.is_some() { same } else { self.hypothesis };
        Self::new(hypothesis, evidence, self.global_risk).having_beaten(self.beaten)
    }

    /// For counts whose ramps and cycles have these odds, by what is known beyond its own samples.
    pub fn with_global_risk(self, global_risk: Risk) -> Self {
        Self { global_risk, ..self }
    }

    /// With another answer that is less likely by these `odds`.
    pub fn having_beaten(self, odds: impl Into<Doubts>) -> Self {
        Self { beaten: self.beaten.and(odds), ..self }
    }

    pub fn hypothesis(&self) -> &Hypothesis<'a, T> {
        &self.hypothesis
    }

    pub fn record(&self) -> &Record<'a, T> {
        &self.hypothesis.record
    }

    pub fn predictor(&self) -> Option<&Predictor<T>> {
        self.predictor.as_ref()
    }

    pub fn evidence(&self) -> &Evidence {
        &self.evidence
    }

    /// The summed odds of the rivals that part from it at some sample.
    pub fn slips(&self) -> Risk {
        self.evidence.slips.risk().and(self.unexplained).and(self.breaks.risk())
    }

    /// The summed odds of the rivals that part from it at an event.
    pub fn breaks(&self) -> Risk {
        self.breaks.risk()
    }

    /// Every rival that differs from it only here and there.
    pub fn local_doubts(&self) -> impl Iterator<Item = &Doubt> {
        let all =
            [&self.evidence.slips, &self.breaks, &self.beaten].into_iter().flat_map(Doubts::all);
        all.filter(|doubt| doubt.span != Doubts::EVERYWHERE)
    }

    /// The summed odds of the other rivals, but for ramps and cycles.
    pub fn diffuse_risk(&self) -> Risk {
        let all = [&self.evidence.slips, &self.beaten].into_iter().flat_map(Doubts::all);
        let spread = all.filter(|doubt| doubt.span == Doubts::EVERYWHERE).map(Doubt::risk).sum();
        self.unexplained.and(self.evidence.of_noise()).and(spread)
    }

    /// The ranges in which the chance of any wrong count, but for a constant, is under `max_risk`.
    pub fn stretches(&self, max_risk: f64) -> Vec<Range<usize>> {
        let whole = (self.hypothesis.range(), false);
        clear_of_seams(self.undoubted(max_risk), whole, &self.evidence.events)
    }

    /// The same, by its own doubts alone.
    pub fn undoubted(&self, max_risk: f64) -> Vec<Range<usize>> {
        let range = self.hypothesis.range();
        if self.is_reliable_at(max_risk) {
            return vec![range];
        }
        let everywhere = self.diffuse_risk().and(self.global_risk).odds();
        let most = max_risk / (1.0 - max_risk) - everywhere;
        let mut stretches =
            sure_stretches(self.local_doubts().cloned().chain(self.cuts()), range, most);
        stretches.retain(|stretch| {
            let is_measured = stretch.clone().any(|m| !self.record().lacks(m));
            is_measured && self.uncertain_step().is_none() && stretch.len() < self.record().len()
        });
        stretches
    }

    /// The losses of lock and the jumps in time, across which no counts are vouched for.
    pub fn cuts(&self) -> impl Iterator<Item = Doubt> {
        let counts = &self.hypothesis.counts;
        counts
            .lost
            .iter()
            .cloned()
            .chain(counts.jumps.iter().map(|&jump| jump..jump))
            .map(Doubt::unrelated)
    }

    pub fn global_risk(&self) -> Risk {
        self.global_risk
    }

    pub fn beaten(&self) -> &Doubts {
        &self.beaten
    }

    /// The ramp or cycle that is too likely, if any is.
    pub fn tie(&self) -> Option<Rival> {
        self.global_risk.doubt()
    }

    /// Whether a ramp or a cycle is too likely, in all of it or in a piece.
    pub fn ties(&self) -> bool {
        self.tie().is_some() || !self.ties_in_pieces().all().is_empty()
    }

    /// The ramps and cycles that are too likely in some piece of it.
    pub fn ties_in_pieces(&self) -> Doubts {
        let is_tie =
            |doubt: &&Doubt| matches!(doubt.risk().doubt(), Some(Rival::Ramp | Rival::Cycle(_)));
        self.local_doubts().filter(is_tie).cloned().collect()
    }

    /// The summed odds of every rival. Counts across a loss of lock are not related at all.
    pub fn risk(&self) -> Risk {
        let losses =
            self.hypothesis.counts.lost.iter().map(|lost| Doubt::unrelated(lost.clone()).risk());
        self.slips()
            .and(self.evidence.of_noise())
            .and(self.global_risk)
            .and(self.beaten.risk())
            .and(losses.sum())
    }

    /// Whether its glitches are few enough to leave no doubt.
    pub fn has_few_glitches(&self) -> bool {
        self.unexplained.doubt().is_none()
    }

    pub fn has_signal(&self) -> bool {
        self.evidence.has_signal()
    }

    /// The standard deviation of the step as a share of it, if that is too large to go by.
    pub fn uncertain_step(&self) -> Option<f64> {
        Some(self.record().scale().relative_std).filter(|&share| share >= MOST_STEP_STD)
    }

    /// Whether the search has nothing more to do for it, but at any jumps in time.
    pub fn is_sure(&self) -> bool {
        self.risk().doubt().is_none()
            && self.uncertain_step().is_none()
            && self.hypothesis.is_whole()
    }

    pub fn is_reliable(&self) -> bool {
        self.is_reliable_at(DEFAULT_MAX_RISK)
    }

    pub fn is_reliable_at(&self, max_risk: f64) -> bool {
        let is_whole = self.hypothesis.is_whole() && self.hypothesis.counts.jumps.is_empty();
        is_whole && self.risk().chance() < max_risk && self.uncertain_step().is_none()
    }

    /// The log density of the caller's samples, if the counts and the step are taken as known.
    pub fn signal_score(&self) -> f64 {
        self.likelihood().nats() + unit_nats(self.record())
    }

    fn likelihood(&self) -> &Likelihood {
        let Evidence { nats, lines, is_given_rows, .. } = &self.evidence;
        let by_its_own = if lines.is_some() || *is_given_rows { *nats } else { f64::MIN };
        self.likelihood.get_or_init(|| Likelihood::of(&self.hypothesis).or(by_its_own))
    }

    /// What the [`Self::signal_score`] gains if the samples were folded at this `step`, by counts
    /// that are not known.
    pub fn gain_by_confining(&self, step: f64) -> f64 {
        self.likelihood().gain_by_confining(&self.hypothesis, step / self.record().scale().step)
    }

    /// The [`Self::signal_score`], and the log probability that a converter folded them so.
    pub fn score(&self) -> f64 {
        self.signal_score() + folding_nats(self.record())
    }

    /// In nats, what it must lead an answer by whose step was not measured.
    pub fn margin_to_overrule(&self) -> f64 {
        let (scale, is_unfolded) =
            (self.record().scale(), self.risk().doubt().is_none() && self.hypothesis.is_whole());
        let has_failed =
            scale.is_measured() && !(is_unfolded && (scale.nominal.is_none() || self.is_sure()));
        if has_failed { gain_by_overfitting(self.record().len() * T::PARTS) } else { 0.0 }
    }

    /// By how many nats its score is over the `other`'s. Terms that are the same are not worked out.
    pub fn lead_over(&self, other: &Self) -> f64 {
        let (own, others) = (self.record().scale(), other.record().scale());
        match own.step == others.step && own.is_measured() == others.is_measured() {
            true if self.has_counts_of(other.hypothesis()) => {
                self.evidence.nats - other.evidence.nats
            }
            true => self
                .likelihood()
                .lead_over(other.likelihood(), [self, other].map(|own| &own.hypothesis.counts)),
            false if own.is_measured() == others.is_measured() => self.score() - other.score(),
            false => {
                self.score() - self.margin_to_overrule() - other.score()
                    + other.margin_to_overrule()
            }
        }
    }

    /// Whether the counts are the same up to a constant, wherever both give the samples weight.
    pub fn has_counts_of(&self, other: &Hypothesis<'_, T>) -> bool {
        let (own, mut left_out) = (&self.hypothesis, other.record.left_out());
        left_out.extend(own.record.left_out());
        left_out.sort_unstable();
        let pairs = own.range().zip(own.counts.values.iter().zip(&other.counts.values));
        let weighed =
            pairs.filter(|(m, _)| left_out.is_empty() || left_out.binary_search(m).is_err());
        let mut gaps = weighed.map(|(_, (&a, &b))| nearest(a - b));
        own.counts.pieces() == other.counts.pieces()
            && gaps.next().is_none_or(|first| gaps.all(|gap| gap == first))
    }

    /// As [`Hypothesis::with_unfolded`].
    pub fn with_unfolded<R>(&mut self, look: impl FnOnce(&[T]) -> R) -> R {
        self.hypothesis.with_unfolded(look)
    }

    /// With other imputed values, or a step that has moved within its error bar. The counts stay.
    pub fn refined(self, change: impl FnOnce(Hypothesis<'a, T>) -> Hypothesis<'a, T>) -> Self {
        Self { hypothesis: change(self.hypothesis), likelihood: OnceCell::new(), ..self }
    }

    /// With the same verdict, for the `hypothesis` that gives the same signal from another record.
    pub fn for_same_signal(self, hypothesis: Hypothesis<'_, T>) -> Candidate<'_, T> {
        let Self { evidence, global_risk, beaten, breaks, unexplained, .. } = self;
        let (evidence, likelihood) = (Evidence { lines: None, ..evidence }, OnceCell::new());
        Candidate {
            hypothesis,
            evidence,
            global_risk,
            beaten,
            breaks,
            unexplained,
            likelihood,
            predictor: None,
        }
    }

    pub fn into_parts(self) -> (Hypothesis<'a, T>, Evidence, Risk) {
        (self.hypothesis, self.evidence, self.global_risk)
    }
}
