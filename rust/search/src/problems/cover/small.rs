//! Steepest descent on small graphs with AVX2. It makes exactly the moves of the general kernel.
//!
//! Call the vertices outside the cover *free*. The descent first covers a free vertex with the most free
//! neighbours, until no two are adjacent, and then frees vertices while it can. The first phase needs
//! one byte a vertex and stays in registers, and the second is a few bit operations.

use std::arch::x86_64::*;
use std::ops::Range;
use std::sync::Arc;

use optcensus_stats::random::Rng;

use super::Graph;
use crate::chooser::Chooser;
use crate::count::walk;
use crate::descent::{Descent, Pivot};
use crate::engines::Recipe;
use crate::problem::{Counts, Value};
use crate::spaces::{Bits, Space};
use crate::{Control, Landscape};

/// `general` with the faster descent, if the graph and the processor allow it.
pub fn speed_up(general: Arc<dyn Landscape>, graph: &Graph) -> Arc<dyn Landscape> {
    let is_supported = is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt");
    macro_rules! smallest_of {
        ($($blocks:literal)*) => {$(
            if is_supported && graph.degrees.len() <= 32 * $blocks && graph.degrees.iter().all(|&d| d < 255) {
                return Arc::new(Small::<$blocks>::new(general, graph));
            }
        )*};
    }
    smallest_of!(2 3 4 5 6 7 8 10 12 16);
    general
}

/// `B` blocks of 32 vertices.
struct Small<const B: usize> {
    general: Arc<dyn Landscape>,
    bits: Bits,
    /// 1 for each neighbour of a vertex, and 255 for itself, so that taking it away silences the vertex.
    rows: Vec<[__m256i; B]>,
    /// Each vertex with its neighbours.
    closed: Vec<[u32; B]>,
    all: [u32; B],
    /// What turns a point into its free vertices.
    flip: [u32; B],
}

impl<const B: usize> Small<B> {
    fn new(general: Arc<dyn Landscape>, graph: &Graph) -> Self {
        let n = graph.degrees.len();
        let mut rows = vec![[[0u8; 32]; B]; n];
        rows.iter_mut().for_each(|row| row.as_flattened_mut()[..n].fill(graph.complement.into()));
        for (i, j) in graph.edges.iter().flat_map(|&[i, j]| [(i, j), (j, i)]) {
            rows[i as usize].as_flattened_mut()[j as usize] = (!graph.complement).into();
        }
        rows.iter_mut().enumerate().for_each(|(v, row)| row.as_flattened_mut()[v] = u8::MAX);
        let pack =
            |block: [u8; 32]| block.iter().rev().fold(0, |word, &lane| word << 1 | u32::from(lane > 0));
        let closed: Vec<[u32; B]> = rows.iter().map(|row| row.map(pack)).collect();
        let all = std::array::from_fn(|w| closed.iter().fold(0, |all, bits| all | bits[w]));
        let rows = rows.iter().map(|row| row.map(bytemuck::cast::<[u8; 32], __m256i>));
        let flip = if graph.marks_cover { all } else { [0; B] };
        Self { general, bits: graph.bits, rows: rows.collect(), closed, all, flip }
    }

    /// Each free vertex's number of free neighbours, and 0 for the others.
    #[inline]
    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    fn conflicts(&self, free: &[u32; B]) -> [__m256i; B] {
        // Starting at 1 makes up for a free vertex's own 255.
        let mut conflicts = [_mm256_set1_epi8(1); B];
        for (w, pair) in free.chunks(2).enumerate() {
            let mut rest = u64::from(pair[0]) | u64::from(*pair.get(1).unwrap_or(&0)) << 32;
            while rest != 0 {
                let row = &self.rows[64 * w + rest.trailing_zeros() as usize];
                rest &= rest - 1;
                for b in 0..B {
                    conflicts[b] = _mm256_add_epi8(conflicts[b], row[b]);
                }
            }
        }
        const EACH: i64 = 0x0101_0101_0101_0101;
        let (byte, bit) = (
            _mm256_setr_epi64x(0, EACH, 2 * EACH, 3 * EACH),
            _mm256_set1_epi64x(0x8040_2010_0804_0201u64 as i64),
        );
        for b in 0..B {
            let spread = _mm256_and_si256(_mm256_shuffle_epi8(_mm256_set1_epi32(free[b] as i32), byte), bit);
            conflicts[b] = _mm256_and_si256(conflicts[b], _mm256_cmpeq_epi8(spread, bit));
        }
        conflicts
    }

    /// Covers one free vertex with the most conflicts. Returns whether there was any conflict.
    #[inline]
    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    fn cover_one(&self, conflicts: &mut [__m256i; B], free: &mut [u32; B], chooser: &mut Chooser) -> bool {
        let mut top = conflicts[0];
        for block in &conflicts[1..] {
            top = _mm256_max_epu8(top, *block);
        }
        // The only horizontal instruction finds the least of eight 16-bit lanes, so invert and fold.
        let ones = _mm_set1_epi8(-1);
        let half = _mm_xor_si128(
            _mm_max_epu8(_mm256_castsi256_si128(top), _mm256_extracti128_si256::<1>(top)),
            ones,
        );
        let top = _mm_xor_si128(_mm_minpos_epu16(_mm_min_epu8(half, _mm_srli_epi16::<8>(half))), ones);
        if _mm_cvtsi128_si32(top) as u8 == 0 {
            return false;
        }
        let (top, mut ties) = (_mm256_broadcastb_epi8(top), [0; B]);
        for b in 0..B {
            ties[b] = _mm256_movemask_epi8(_mm256_cmpeq_epi8(conflicts[b], top)) as u32;
        }
        let v = chooser.among_bits(&ties).unwrap_or_default();
        free[v / 32] ^= 1 << (v % 32);
        for (block, row) in conflicts.iter_mut().zip(&self.rows[v]) {
            *block = _mm256_subs_epu8(*block, *row);
        }
        true
    }

    #[inline]
    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    fn free_all_possible(&self, free: &mut [u32; B], chooser: &mut Chooser) {
        let mut open = self.all;
        let close = |open: &mut [u32; B], v: usize| (0..B).for_each(|w| open[w] &= !self.closed[v][w]);
        for (w, mut rest) in free.iter().copied().enumerate() {
            while rest != 0 {
                close(&mut open, 32 * w + rest.trailing_zeros() as usize);
                rest &= rest - 1;
            }
        }
        while let Some(v) = chooser.among_bits(&open) {
            free[v / 32] ^= 1 << (v % 32);
            close(&mut open, v);
        }
    }

    /// A step is one long chain of dependent instructions. Runs take turns, so that their chains overlap.
    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
    fn steepest(&self, descent: Descent, first: u64, points: &mut [u32], values: &mut [f64]) {
        const TURNS: usize = 4;
        let (width, mut runs) = (self.bits.width(), Vec::with_capacity(TURNS));
        for ((points, values), first) in
            points.chunks_mut(TURNS * width).zip(values.chunks_mut(TURNS)).zip((first..).step_by(TURNS))
        {
            runs.clear();
            for (point, number) in points.chunks_exact_mut(width).zip(first..) {
                let (chooser, mut free) = (descent.start(&self.bits, number, point), self.flip);
                free.iter_mut().zip(&*point).for_each(|(free, word)| *free ^= word);
                runs.push((self.conflicts(&free), free, chooser));
            }
            let mut is_busy = true;
            while std::mem::take(&mut is_busy) {
                for (conflicts, free, chooser) in &mut runs {
                    is_busy |= self.cover_one(conflicts, free, chooser);
                }
            }
            for ((point, value), (_, free, chooser)) in
                points.chunks_exact_mut(width).zip(values).zip(&mut runs)
            {
                self.free_all_possible(free, chooser);
                point.iter_mut().enumerate().for_each(|(w, word)| *word = free[w] ^ self.flip[w]);
                *value = point.iter().map(|word| word.count_ones()).sum::<u32>().into();
            }
        }
    }
}

impl<const B: usize> Landscape for Small<B> {
    fn descend(
        &self,
        descent: Descent,
        first: u64,
        points: &mut [u32],
        values: &mut [f64],
        control: &Control,
    ) {
        match descent.pivot {
            // SAFETY: `speed_up` builds this only where the processor has the features.
            Pivot::Steepest => unsafe { self.steepest(descent, first, points, values) },
            Pivot::First => self.general.descend(descent, first, points, values, control),
        }
    }

    fn domain(&self) -> &dyn Space {
        &self.bits
    }

    fn symmetry(&self) -> u64 {
        self.general.symmetry()
    }

    fn evaluate(&self, point: &[u32]) -> Value {
        self.general.evaluate(point)
    }

    fn finish(&self, descent: Descent, point: &mut [u32], rng: Rng, control: &Control) -> f64 {
        self.general.finish(descent, point, rng, control)
    }

    fn wander(&self, recipe: Recipe, steps: u64, point: &mut [u32], rng: &mut Rng, control: &Control) {
        self.general.wander(recipe, steps, point, rng, control)
    }

    fn losses_at_an_optimum(&self, point: &mut [u32], most: usize, control: &Control) -> Vec<f64> {
        self.general.losses_at_an_optimum(point, most, control)
    }

    fn cost_of_a_gain(&self) -> u64 {
        self.general.cost_of_a_gain()
    }

    fn has_failed(&self) -> bool {
        self.general.has_failed()
    }

    fn sweep(&self, ranks: Range<u64>, control: &Control) -> Counts {
        self.general.sweep(ranks, control)
    }

    fn walk(
        &self,
        walk: walk::Walk,
        points: &mut [u32],
        energies: &mut [f64],
        rng: &mut Rng,
        control: &Control,
    ) {
        self.general.walk(walk, points, energies, rng, control);
    }
}
