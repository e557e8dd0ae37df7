//! Where the rows lie: along one axis, or on two.

/// From one row to another: so many lines on, and so many columns.
pub(super) type Offset = (isize, isize);

pub(crate) struct Grid {
    /// The place of each row among the caller's, in order. Those that were refused leave holes.
    places: Vec<usize>,
    /// The caller's rows in one line.
    columns: usize,
}

impl Grid {
    pub fn new(places: Vec<usize>, columns: usize) -> Self {
        Self { places, columns }
    }

    /// The row at an `offset` from this one, if there is any.
    pub(super) fn moved(&self, row: usize, offset: Offset) -> Option<usize> {
        let line = (self.places[row] / self.columns).checked_add_signed(offset.0)?;
        let column = (self.places[row] % self.columns).checked_add_signed(offset.1)?;
        (column < self.columns).then_some(())?;
        self.places.binary_search(&(line * self.columns + column)).ok()
    }

    /// The rows that lie nearest to this one on each side, along each axis, even across a few holes.
    pub(super) fn adjacent(&self, row: usize) -> impl Iterator<Item = usize> {
        const MOST_HOLES: isize = 8;
        let along = move |way: Offset| {
            (1..=MOST_HOLES).find_map(|steps| self.moved(row, (steps * way.0, steps * way.1)))
        };
        [(0, -1), (0, 1), (-1, 0), (1, 0)].into_iter().filter_map(along)
    }

    /// The offsets at which a row seeks others to be predicted from, nearest first.
    pub(super) fn offsets(&self) -> Vec<Offset> {
        /// In lines and in columns.
        const REACH: Offset = (4, 16);
        let lines = if self.places.last() < Some(&self.columns) { 0 } else { REACH.0 };
        let all =
            (-lines..=lines).flat_map(|line| (-REACH.1..=REACH.1).map(move |own| (line, own)));
        let mut offsets = Vec::from_iter(all.filter(|&offset| offset != (0, 0)));
        offsets.sort_by_key(|offset| (offset.0.pow(2) + offset.1.pow(2), offset.0.abs()));
        offsets
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_does_not_run_on_into_the_next_and_a_hole_is_passed_over() {
        let grid = Grid::new(vec![0, 1, 2, 3, 5, 6, 7, 8], 3);
        assert_eq!(
            [(0, 1), (1, 0), (1, -1)].map(|offset| grid.moved(2, offset)),
            [None, Some(4), None]
        );
        assert_eq!(Vec::from_iter(grid.adjacent(3)), [4, 0, 5]);
    }
}
