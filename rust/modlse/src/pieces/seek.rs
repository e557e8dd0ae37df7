//! The search for a seed, which a later stage lends to this one.

use std::ops::Range;

use super::patch::Patch;
use crate::acquire::Prior;

/// Searches a window of the record, under any spectrum that is remembered and with some effort.
pub(crate) trait Seek<T>:
    Fn(Range<usize>, Option<Prior>, f64) -> Option<Patch<T>> + Sync
{
}
impl<T, F: Fn(Range<usize>, Option<Prior>, f64) -> Option<Patch<T>> + Sync> Seek<T> for F {}
