//! What must hold of every entry point, on records that are drawn at random.

mod bounds;
mod records;
