//! The largest of many gains, and how many tie for it, in logarithmic time for each change.

use crate::descent::Chooser;

/// A complete binary tree in an array. Node 1 is the root, and the second half are the leaves.
pub struct Tournament(Vec<(i64, u32)>);

impl Tournament {
    pub fn new(len: usize) -> Self {
        Self(vec![(0, 1); 2 * len.next_power_of_two()])
    }

    #[inline(always)]
    fn leaves(&self) -> usize {
        self.0.len() / 2
    }

    #[inline(always)]
    fn play(&self, node: usize) -> (i64, u32) {
        let (left, right) = (self.0[2 * node], self.0[2 * node + 1]);
        let top = left.0.max(right.0);
        (top, u32::from(left.0 == top) * left.1 + u32::from(right.0 == top) * right.1)
    }

    pub fn fill(&mut self, gains: impl Iterator<Item = i64>) {
        let leaves = self.leaves();
        self.0[leaves..].iter_mut().zip(gains).for_each(|(leaf, gain)| leaf.0 = gain);
        for node in (1..leaves).rev() {
            self.0[node] = self.play(node);
        }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> i64 {
        self.0[self.leaves() + index].0
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, gain: i64) {
        let (mut node, mut result) = (self.leaves() + index, (gain, 1));
        while std::mem::replace(&mut self.0[node], result) != result && node > 1 {
            node /= 2;
            result = self.play(node);
        }
    }

    /// One of the largest gains, unless none is positive.
    #[inline(always)]
    pub fn choose(&self, chooser: &mut Chooser) -> Option<usize> {
        let (top, ties) = self.0[1];
        if top <= 0 {
            return None;
        }
        let (mut node, mut skip) = (1, chooser.among(ties as usize) as u32);
        while node < self.leaves() {
            let left = self.0[2 * node];
            let on_left = u32::from(left.0 == top) * left.1;
            (node, skip) = if skip < on_left { (2 * node, skip) } else { (2 * node + 1, skip - on_left) };
        }
        Some(node - self.leaves())
    }
}
