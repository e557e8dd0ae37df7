//! The tree of the paths' recent samples, from which the best path is read back.

use crate::Sample;

/// One sample on one path.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Node<T> {
    /// The unfolded sample, or the value imputed for it.
    pub value: T,
    pub count: T,
    pub has_weight: bool,
    /// The sample's code length, in nats.
    pub cost: f32,
    /// The odds of the paths with other counts that merged into this one here, and the place at
    /// which the likeliest of them parted from it.
    pub odds: f32,
    pub parted: usize,
    /// Its place among the nodes of the sample before.
    pub parent: usize,
}

/// Places count the samples from the tracker's first.
#[derive(Debug, Clone, Default)]
pub(super) struct Trellis<T> {
    /// The nodes of each sample in turn, and where those of each begin.
    nodes: Vec<Node<T>>,
    starts: Vec<usize>,
    /// The place of the oldest sample.
    pub first: usize,
}

impl<T: Sample> Trellis<T> {
    /// Forgets every sample. The next is at this `place`.
    pub fn restart(&mut self, place: usize) {
        self.nodes.clear();
        self.starts.clear();
        self.first = place;
    }

    /// The place after the newest sample.
    pub fn end(&self) -> usize {
        self.first + self.starts.len()
    }

    pub fn begin_sample(&mut self) {
        self.starts.push(self.nodes.len());
    }

    pub fn push(&mut self, node: Node<T>) {
        self.nodes.push(node);
    }

    pub fn newest(&mut self, index: usize) -> &mut Node<T> {
        &mut self.nodes[self.starts[self.starts.len() - 1] + index]
    }

    /// The nodes that lead to `last`, which is of the newest sample: newest first, each with its
    /// place among those of its sample, where `last` has none.
    pub fn back_from(&self, last: Node<T>) -> impl Iterator<Item = (Option<usize>, Node<T>)> {
        let mut parent = last.parent;
        let earlier = self.starts.iter().rev().skip(1).map(move |start| {
            let (index, node) = (parent, self.nodes[start + parent]);
            parent = node.parent;
            (Some(index), node)
        });
        std::iter::once((None, last)).chain(earlier)
    }

    /// The first place at which the paths to two of the newest nodes have other counts, if any.
    /// A sample that the second leaves out is no claim about its count.
    pub fn parting(&self, a: Node<T>, b: Node<T>) -> Option<usize> {
        let pairs = (self.first..self.end()).rev().zip(self.back_from(a).zip(self.back_from(b)));
        let apart = pairs.take_while(|(_, (a, b))| a.0.is_none() || a.0 != b.0);
        apart
            .filter(|(_, (a, b))| a.1.count != b.1.count && b.1.has_weight)
            .last()
            .map(|(place, _)| place)
    }

    pub fn renumber(&mut self, gone: usize) {
        self.first -= gone;
        self.nodes.iter_mut().for_each(|node| node.parted = node.parted.saturating_sub(gone));
    }

    /// Forgets the oldest `count` samples.
    pub fn release(&mut self, count: usize) {
        let gone = self.starts.get(count).copied().unwrap_or(self.nodes.len());
        self.nodes.drain(..gone);
        self.starts.drain(..count);
        self.starts.iter_mut().for_each(|start| *start -= gone);
        self.first += count;
    }
}
