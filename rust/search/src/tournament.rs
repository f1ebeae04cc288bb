//! The largest of many gains, and how many tie for it, in logarithmic time for each change.

use num_traits::AsPrimitive;

use crate::chooser::Chooser;
use crate::lanes::{self, Lane};

/// Children of a node. A wide tree is shallow, and its upper levels stay in the cache.
const FAN: usize = 16;

/// The largest positive gain below a node, and how many have it. With none positive it is all zero.
#[derive(Clone, Copy, Default, PartialEq)]
struct Winner {
    top: i64,
    ties: u32,
}

impl Winner {
    #[inline(always)]
    fn of(gain: i64) -> Self {
        Self { top: gain.max(0), ties: (gain > 0).into() }
    }

    #[inline(always)]
    fn among(children: impl Iterator<Item = Self> + Clone) -> Self {
        let top = children.clone().fold(0, |top, child| top.max(child.top));
        Self { top, ties: children.map(|child| child.share_of(top)).sum() }
    }

    #[inline(always)]
    fn share_of(self, top: i64) -> u32 {
        u32::from(self.top == top) * self.ties
    }
}

pub struct Tournament {
    gains: Vec<i64>,
    /// From the parents of the gains up to the root. Each level is padded to whole families.
    levels: Vec<Vec<Winner>>,
}

impl Tournament {
    pub fn new(len: usize) -> Self {
        let parents = |&count: &usize| (count > 1).then(|| count.div_ceil(FAN));
        let sizes = std::iter::successors(Some(len.div_ceil(FAN)), parents);
        let levels = sizes.map(|size| vec![Winner::default(); size.next_multiple_of(FAN)]).collect();
        Self { gains: vec![0; len.next_multiple_of(FAN)], levels }
    }

    #[inline(always)]
    fn play(&self, level: usize, node: usize) -> Winner {
        match level {
            0 => Winner::among(self.gains[node * FAN..][..FAN].iter().copied().map(Winner::of)),
            _ => Winner::among(self.levels[level - 1][node * FAN..][..FAN].iter().copied()),
        }
    }

    pub fn fill(&mut self, gains: impl Iterator<Item = i64>) {
        self.gains.iter_mut().zip(gains).for_each(|(slot, gain)| *slot = gain);
        let mut children = self.gains.len();
        for level in 0..self.levels.len() {
            for node in 0..children / FAN {
                self.levels[level][node] = self.play(level, node);
            }
            children = self.levels[level].len();
        }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> i64 {
        self.gains[index]
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, gain: i64) {
        let (mut old, mut new) =
            (Winner::of(std::mem::replace(&mut self.gains[index], gain)), Winner::of(gain));
        let mut node = index;
        for level in 0..self.levels.len() {
            if old == new {
                return;
            }
            node /= FAN;
            let before = self.levels[level][node];
            // The other children need a look only when the last of the winners has gone.
            let after = match before.ties - old.share_of(before.top) + new.share_of(before.top) {
                _ if new.top > before.top => new,
                0 => self.play(level, node),
                ties => Winner { ties, ..before },
            };
            self.levels[level][node] = after;
            (old, new) = (before, after);
        }
    }

    /// One of the largest gains, unless none is positive.
    #[inline(always)]
    pub fn choose(&self, chooser: &mut Chooser) -> Option<usize> {
        let (root, lower) = self.levels.split_last()?;
        let Winner { top, ties } = Some(root[0]).filter(|winner| winner.top > 0)?;
        let (mut node, mut skip) = (0, chooser.among(ties as usize) as u32);
        for level in lower.iter().rev() {
            node *= FAN;
            while skip >= level[node].share_of(top) {
                skip -= level[node].share_of(top);
                node += 1;
            }
        }
        (node * FAN..).filter(|&index| self.gains[index] == top).nth(skip as usize)
    }
}

/// A scan pays while a move changes more than one gain in this many. It was timed on NK landscapes.
const SCANNED_PER_CHANGE: usize = 128;

/// How far a [`Ranking`] lags behind its gains.
enum Lag {
    None,
    Move(usize),
    Unknown,
}

/// Picks the largest of gains that are kept elsewhere, as [`lanes::choose`] would. Where a move changes
/// few of many gains, it has a tournament. That catches up only when asked, so other searches pay nothing.
pub struct Ranking(Option<Tournament>, Lag);

impl Ranking {
    pub fn new<T: Lane>(gains: usize, changed_by_a_move: usize) -> Self {
        let pays =
            size_of::<T>() <= size_of::<i64>() && gains > SCANNED_PER_CHANGE * changed_by_a_move.max(4);
        Self(pays.then(|| Tournament::new(gains)), Lag::Unknown)
    }

    /// Any gain may have changed.
    #[inline(always)]
    pub fn forget(&mut self) {
        self.1 = Lag::Unknown;
    }

    #[inline(always)]
    pub fn note(&mut self, mv: usize) {
        self.1 = if let Lag::None = self.1 { Lag::Move(mv) } else { Lag::Unknown };
    }

    /// `changed` lists the gains that a move can change.
    #[inline(always)]
    pub fn choose<T: Lane, I: Iterator<Item = usize>>(
        &mut self,
        gains: &[T],
        changed: impl FnOnce(usize) -> I,
        chooser: &mut Chooser,
    ) -> Option<usize> {
        let Some(tree) = &mut self.0 else { return lanes::choose(gains, lanes::top(gains), chooser) };
        match std::mem::replace(&mut self.1, Lag::None) {
            Lag::None => {}
            Lag::Move(mv) => changed(mv).for_each(|at| tree.set(at, AsPrimitive::<i64>::as_(gains[at]))),
            Lag::Unknown => tree.fill(gains.iter().map(|&gain| AsPrimitive::<i64>::as_(gain))),
        }
        tree.choose(chooser)
    }
}
