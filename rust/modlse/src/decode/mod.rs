//! From a seed to counts, with their code length and the odds of their rivals.

mod beam;

mod calm;
mod code;
mod cross;
mod doubts;
mod evidence;
mod grow;
mod judge;

mod lines;

mod risk;
mod signal;

mod tracker;

pub(crate) use calm::{
    CALM_VARIANCE, SAMPLES_A_PARAMETER, first_predictor, is_gentle, stationary_predictor,
};
pub(crate) use code::{Code, steady_surprise_at_end, surprise_at_end};
pub(crate) use cross::Equations;
pub(crate) use doubts::{Doubt, Doubts, GRAVE};
pub(crate) use evidence::{Event, Evidence};
pub(crate) use grow::{decode_again, grow, resume};
pub(crate) use judge::{Asked, judge};
pub(crate) use lines::{
    FEW_LINES, Rounded, Shapes, by_lines, explain_best, follow_lines, follow_prior,
    follow_shared_lines, nats_of, round_against,
};
pub(crate) use risk::{DEFAULT_MAX_RISK, Risk, Rival, odds_of_a_fold};
pub(crate) use tracker::{DECISION_DELAY, LOOKAHEAD, MEMORY, Tracker};
