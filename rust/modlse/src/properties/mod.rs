//! What must hold of every entry point, on records that are drawn at random.

mod answers;
mod bounds;
mod records;

pub(crate) use records::seeded;
