//! Fits the sources of a few neighbouring bins, and chooses their forms.

mod basis;
mod choose;
mod crowding;
mod moves;
mod reading;
mod restarts;
mod subspace;
mod trial;
mod window;

pub(super) use choose::{Freedom, Move, allowed, choose, one_more};
pub(crate) use reading::wavering;
pub(super) use trial::Trial;
pub(super) use window::Window;
