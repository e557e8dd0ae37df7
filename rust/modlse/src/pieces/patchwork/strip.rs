//! A value for each sample of a part of a record, found by its place in the whole.

use std::ops::{Index, IndexMut, Range};

pub(in crate::pieces) struct Strip<V> {
    first: usize,
    values: Vec<V>,
}

impl<V: Copy> Strip<V> {
    /// For all `count` samples.
    pub fn filled(value: V, count: usize) -> Self {
        Self { first: 0, values: vec![value; count] }
    }

    pub fn range(&self) -> Range<usize> {
        self.first..self.first + self.values.len()
    }

    pub fn get_mut(&mut self, place: usize) -> Option<&mut V> {
        self.values.get_mut(place.checked_sub(self.first)?)
    }

    pub fn copy_of(&self, range: Range<usize>) -> Self {
        Self { first: range.start, values: self[range].to_vec() }
    }

    pub fn put(&mut self, part: &Self) {
        self[part.range()].copy_from_slice(&part.values);
    }

    /// Leaves it empty.
    pub fn take(&mut self) -> Vec<V> {
        std::mem::take(&mut self.values)
    }
}

impl<V> Index<usize> for Strip<V> {
    type Output = V;

    fn index(&self, place: usize) -> &V {
        &self.values[place - self.first]
    }
}

impl<V> IndexMut<usize> for Strip<V> {
    fn index_mut(&mut self, place: usize) -> &mut V {
        &mut self.values[place - self.first]
    }
}

impl<V> Index<Range<usize>> for Strip<V> {
    type Output = [V];

    fn index(&self, range: Range<usize>) -> &[V] {
        &self.values[range.start - self.first..range.end - self.first]
    }
}

impl<V> IndexMut<Range<usize>> for Strip<V> {
    fn index_mut(&mut self, range: Range<usize>) -> &mut [V] {
        &mut self.values[range.start - self.first..range.end - self.first]
    }
}
