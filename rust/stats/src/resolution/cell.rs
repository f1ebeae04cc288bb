//! The results that lie within the tolerance of one representative, and the optima among them.

use super::cut::{self, Sample};

/// Cuts may nest this deep, which is enough for optima at every scale that a float holds.
const MAX_DEPTH: usize = 32;
/// Two optima need two results each to show that they repeat.
const FEWEST_TO_CUT: usize = 4;
/// A result this many widths outside the bulk of its optimum prompts a new look.
const SURPRISE: f64 = 8.0;
/// Between two regular looks, at most this many surprises prompt one.
const MAX_SURPRISES: u32 = 8;

#[derive(Clone)]
enum Node {
    /// One optimum: its number in the cell, and the bulk of its results on each axis.
    Optimum(u32, Vec<(f64, f64)>),
    /// Parts along one axis, in rising order, each with its lowest and highest coordinate.
    Cut { axis: usize, reach: f64, parts: Vec<(f64, f64, Node)> },
}

/// Numbers the optima of one cell from 0, in order of discovery.
#[derive(Clone)]
pub(super) struct Cell {
    dimension: usize,
    points: Vec<f64>,
    scores: Vec<f64>,
    /// The optimum of each result kept.
    pub labels: Vec<u32>,
    optima: u32,
    tree: Node,
    /// The number of results at which to take the next regular look.
    due: usize,
    surprises: u32,
}

impl Cell {
    pub fn new(dimension: usize) -> Self {
        let (points, scores, labels, tree) =
            (Vec::new(), Vec::new(), Vec::new(), Node::Optimum(0, Vec::new()));
        Self { dimension, points, scores, labels, optima: 1, tree, due: FEWEST_TO_CUT, surprises: 0 }
    }

    pub fn is_split(&self) -> bool {
        self.optima > 1
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Keeps a result, and returns whether it is time for [`Self::review`].
    /// An empty `point` stands for the first one again.
    pub fn keep(&mut self, point: &[f64], score: f64) -> bool {
        let (label, is_surprise) = if point.is_empty() { (0, false) } else { self.route(point) };
        if point.is_empty() {
            self.points.extend_from_within(..self.dimension);
        }
        self.points.extend_from_slice(point);
        self.scores.push(score);
        self.labels.push(label);
        self.surprises += u32::from(is_surprise);
        let count = self.labels.len();
        if count >= self.due {
            (self.due, self.surprises) = (count + if count < 20 { 1 } else { count / 3 }, 0);
            return true;
        }
        is_surprise && self.surprises <= MAX_SURPRISES
    }

    /// The optimum of a result, which may be a new one, and whether it lies far from the others there.
    pub fn route(&mut self, point: &[f64]) -> (u32, bool) {
        let mut node = &mut self.tree;
        loop {
            match node {
                Node::Optimum(label, bulk) => {
                    let is_far = |(&x, &(low, high)): (&f64, &(f64, f64))| {
                        (low - x).max(x - high) > SURPRISE * (high - low)
                    };
                    return (*label, point.iter().zip(&*bulk).any(is_far));
                }
                Node::Cut { axis, reach, parts } => {
                    let x = point[*axis];
                    let after = parts.partition_point(|part| part.0 <= x);
                    let distance = |&index: &usize| (parts[index].0 - x).max(x - parts[index].1);
                    let near = (after.saturating_sub(1)..parts.len().min(after + 1))
                        .filter(|index| distance(index) <= *reach)
                        .min_by(|a, b| distance(a).total_cmp(&distance(b)));
                    let Some(index) = near else {
                        parts.insert(after, (x, x, Node::Optimum(self.optima, Vec::new())));
                        self.optima += 1;
                        return (self.optima - 1, true);
                    };
                    node = &mut parts[index].2;
                }
            }
        }
    }

    /// Divides the results kept afresh, and returns whether any now has another optimum.
    pub fn review(&mut self) -> bool {
        let (mut members, mut firsts): (Vec<usize>, _) = ((0..self.labels.len()).collect(), Vec::new());
        let mut labels = vec![0; members.len()];
        self.tree = self.divide(&mut members, 0, &mut labels, &mut firsts);
        // Optima were numbered from left to right, and must be in order of discovery.
        let mut sorted = firsts.clone();
        sorted.sort_unstable();
        let numbers: Vec<u32> =
            firsts.iter().map(|first| sorted.partition_point(|f| f < first) as u32).collect();
        self.tree.renumber(&numbers);
        labels.iter_mut().for_each(|label| *label = numbers[*label as usize]);
        self.optima = numbers.len() as u32;
        std::mem::replace(&mut self.labels, labels) != self.labels
    }

    fn divide(
        &self,
        members: &mut [usize],
        depth: usize,
        labels: &mut [u32],
        firsts: &mut Vec<usize>,
    ) -> Node {
        let point = |member: usize| &self.points[member * self.dimension..][..self.dimension];
        let size = point(members[0]).iter().fold(0.0f64, |size, x| size.max(x.abs()));
        let (mut bulk, mut samples) = (Vec::new(), Vec::new());
        let axes = if members.len() >= FEWEST_TO_CUT && depth < MAX_DEPTH { self.dimension } else { 0 };
        for axis in 0..axes {
            samples.clear();
            samples.extend(members.iter().map(|&m| Sample { at: point(m)[axis], score: self.scores[m] }));
            samples.sort_unstable_by(|a, b| a.at.total_cmp(&b.at));
            if let Some(cut::Cut { groups, reach }) = cut::find(&samples, size) {
                members.sort_unstable_by(|&a, &b| point(a)[axis].total_cmp(&point(b)[axis]));
                let parts = groups.into_iter().map(|range| {
                    let (low, high) = (samples[range.start].at, samples[range.end - 1].at);
                    (low, high, self.divide(&mut members[range], depth + 1, labels, firsts))
                });
                return Node::Cut { axis, reach, parts: parts.collect() };
            }
            bulk.push(cut::core(&samples));
        }
        members.iter().for_each(|&member| labels[member] = firsts.len() as u32);
        firsts.extend(members.iter().min());
        Node::Optimum(firsts.len() as u32 - 1, bulk)
    }

    /// Drops the results kept. Later ones can still be routed.
    pub fn close(&mut self) {
        (self.points, self.scores, self.labels) = (Vec::new(), Vec::new(), Vec::new());
    }
}

impl Node {
    fn renumber(&mut self, numbers: &[u32]) {
        match self {
            Self::Optimum(label, _) => *label = numbers[*label as usize],
            Self::Cut { parts, .. } => parts.iter_mut().for_each(|part| part.2.renumber(numbers)),
        }
    }
}
