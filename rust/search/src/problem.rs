//! What the engine needs to know about a problem.

use std::ops::Range;

use num_traits::AsPrimitive;

use crate::chooser::Chooser;
use crate::spaces::Space;

/// An objective value. Whole ones stay exact.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Value {
    /// An exact integer.
    Whole(i128),
    /// A float.
    Real(f64),
}

impl Value {
    /// The value of an objective whose coefficients were multiplied by `scale` to make them whole.
    #[inline(always)]
    pub fn scaled(value: i128, scale: f64) -> Self {
        if scale == 1.0 { Self::Whole(value) } else { Self::Real(Self::Whole(value).to_f64() / scale) }
    }

    /// The nearest float.
    #[inline(always)]
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Whole(value) => i64::try_from(value).map_or_else(|_| value as f64, |small| small as f64),
            Self::Real(value) => value,
        }
    }
}

/// A count of local optima.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counts {
    /// Points with no better neighbour.
    pub weak: u64,
    /// Points whose neighbours are all worse.
    pub strict: u64,
}

impl Counts {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self { weak: self.weak + other.weak, strict: self.strict + other.strict }
    }
}

/// A problem exposes the gain of each move, and keeps a cache that makes gains cheap.
///
/// A move improves when its gain is positive. Gains must order the moves as the objective does, but
/// need not be in its units. Mark the methods `#[inline(always)]`, so that they are compiled into
/// the engine's AVX2 loops as well as its portable ones.
pub trait Problem: Send + Sync {
    /// Its points and moves.
    type Space: Space;
    /// The type of a gain. An integer keeps ties exact.
    type Gain: Copy + PartialOrd + Default + AsPrimitive<f64>;
    /// What is kept beside a point to make its gains cheap.
    type Cache;

    /// Its points and moves.
    fn space(&self) -> &Self::Space;

    /// A cache of the right size. [`Self::refresh`] fills it.
    fn cache(&self) -> Self::Cache;

    /// Computes the cache of `point` from scratch.
    fn refresh(&self, point: &[u32], cache: &mut Self::Cache);

    /// Updates the cache after `mv` has led to `point`.
    fn update(&self, point: &[u32], cache: &mut Self::Cache, mv: usize);

    /// The gain of a move that the space allows.
    fn gain(&self, point: &[u32], cache: &mut Self::Cache, mv: usize) -> Self::Gain;

    /// The objective at `point`, in the user's units.
    fn value(&self, point: &[u32], cache: &Self::Cache) -> Value;

    /// The first `1 / copies` of the ranks stand for the whole space, by a symmetry.
    fn copies(&self) -> u64 {
        1
    }

    /// A faster way than the generic walk to count the optima in a range of ranks. It may share the
    /// points out differently, as long as all ranges together cover each once.
    #[inline(always)]
    fn sweep_directly(&self, _ranks: Range<u64>) -> Option<Counts> {
        None
    }

    /// About how many simple operations a gain takes. It only sizes the runs of the engines.
    fn gain_cost(&self) -> u64 {
        1
    }

    /// Whether the objective has failed, so that nothing computed from it may be used.
    fn is_broken(&self) -> bool {
        false
    }

    /// An improving move of the largest gain.
    #[inline(always)]
    fn steepest(&self, point: &[u32], cache: &mut Self::Cache, chooser: &mut Chooser) -> Option<usize> {
        let (mut top, mut first, mut ties) = (Self::Gain::default(), None, 0);
        for mv in self.space().allowed(point) {
            let gain = self.gain(point, cache, mv);
            if gain > top {
                (top, first, ties) = (gain, Some(mv), 1);
            } else if gain == top {
                ties += 1;
            }
        }
        let first = first?;
        match chooser.among(ties) {
            0 => Some(first),
            skip => self.space().allowed(point).filter(|&mv| self.gain(point, cache, mv) == top).nth(skip),
        }
    }

    /// How many moves improve, and the sum of their gains.
    #[inline(always)]
    fn improving(&self, point: &[u32], cache: &mut Self::Cache) -> (u32, f64) {
        let (mut count, mut sum) = (0, 0.0);
        for mv in self.space().allowed(point) {
            let gain: f64 = self.gain(point, cache, mv).as_();
            count += u32::from(gain > 0.0);
            sum += if gain > 0.0 { gain } else { 0.0 };
        }
        (count, sum)
    }

    /// Whether no move improves.
    #[inline(always)]
    fn is_optimum(&self, point: &[u32], cache: &mut Self::Cache) -> bool {
        !self.space().allowed(point).any(|mv| self.gain(point, cache, mv) > Self::Gain::default())
    }

    /// Makes a move, and returns the move that undoes it.
    #[inline(always)]
    fn step(&self, point: &mut [u32], cache: &mut Self::Cache, mv: usize) -> usize {
        let undo = self.space().apply(point, mv);
        self.update(point, cache, mv);
        undo
    }
}

/// The methods of [`Problem`] that read gains, for a cache whose `gains` are [`Lanes`](crate::lanes::Lanes).
/// The optional argument gets the largest gain from the cache, if it is kept there.
macro_rules! cached_gains {
    () => {
        $crate::problem::cached_gains!(|cache: &Self::Cache| $crate::lanes::top(&cache.gains));
    };
    (but steepest) => {
        $crate::problem::cached_gains!(but steepest, |cache: &Self::Cache| $crate::lanes::top(&cache.gains));
    };
    (but steepest, $top:expr) => {
        #[inline(always)]
        fn gain(&self, _: &[u32], cache: &mut Self::Cache, mv: usize) -> Self::Gain {
            cache.gains[mv]
        }

        #[inline(always)]
        fn improving(&self, _: &[u32], cache: &mut Self::Cache) -> (u32, f64) {
            $crate::lanes::improving(&cache.gains)
        }

        #[inline(always)]
        fn is_optimum(&self, _: &[u32], cache: &mut Self::Cache) -> bool {
            $top(cache) <= Self::Gain::default()
        }
    };
    ($top:expr) => {
        $crate::problem::cached_gains!(but steepest, $top);

        #[inline(always)]
        fn steepest(
            &self,
            _: &[u32],
            cache: &mut Self::Cache,
            chooser: &mut $crate::chooser::Chooser,
        ) -> Option<usize> {
            $crate::lanes::choose(&cache.gains, $top(cache), chooser)
        }
    };
}
pub(crate) use cached_gains;
