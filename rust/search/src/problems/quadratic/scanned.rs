//! The kernel that keeps all gains in narrow SIMD lanes, and scans them at every step.
//!
//! Arithmetic wraps. That is harmless, because the lanes are wide enough for every true gain.

use std::array::from_fn;

use num_traits::AsPrimitive;

use super::Form;
use crate::lanes::{self, BLOCK, Lane, Lanes, blocks, end_of_block};
use crate::problem::{Problem, Value, cached_gains};
use crate::spaces::{Bits, Space};

pub struct Scanned<T> {
    form: Form,
    linear: Lanes<T>,
    /// All couplings, row by row, if dense. Otherwise one row of the uniform coupling.
    rows: Lanes<T>,
    is_dense: bool,
    /// All zero but for the middle, so that a window on it selects one lane.
    spike: [T; 2 * BLOCK],
}

pub struct Cache<T> {
    gains: Lanes<T>,
    /// All ones where the bit is 0, and in the padding.
    unset: Lanes<T>,
    top: T,
}

/// `value`, negated where `mask` is all ones.
#[inline(always)]
fn signed<T: Lane>(value: T, mask: T) -> T {
    (value ^ mask).wrapping_sub(&mask)
}

impl<T: Lane> Scanned<T> {
    pub fn new(form: Form, is_dense: bool) -> Self {
        let n = form.bits.moves();
        let mut linear = lanes::zeros::<T>(n);
        linear.iter_mut().zip(&form.linear).for_each(|(lane, &h)| *lane = T::wrap(h.into()));
        let mut rows = lanes::zeros::<T>(linear.len() * if is_dense { n } else { 1 });
        for (i, row) in rows.chunks_mut(linear.len()).enumerate() {
            row[..n].fill(T::wrap(form.uniform.into()));
            if is_dense {
                row[i] = T::zero();
                form.row(i).for_each(|(j, w)| row[j] = row[j].wrapping_add(&T::wrap(w.into())));
            }
        }
        Self { form, linear, rows, is_dense, spike: from_fn(|i| T::wrap(-i128::from(i == BLOCK))) }
    }

    /// Adds a row to the fields, or takes it away if `flipped` is all ones. Returns the top gain.
    #[inline(always)]
    fn add_row(&self, cache: &mut Cache<T>, row: usize, flipped: T) -> T {
        let row = blocks(&self.rows[row * self.linear.len()..]);
        let mut top = [T::zero(); BLOCK];
        for ((gains, unset), row) in
            cache.gains.as_chunks_mut::<BLOCK>().0.iter_mut().zip(blocks(&cache.unset)).zip(row)
        {
            let new: [T; BLOCK] = from_fn(|i| gains[i].wrapping_add(&signed(row[i], unset[i] ^ flipped)));
            *gains = new;
            top = from_fn(|i| top[i].max(new[i]));
            end_of_block();
        }
        top.into_iter().fold(T::zero(), T::max)
    }

    /// The linear terms plus the rows of the set bits.
    #[inline(always)]
    fn fill_fields(&self, point: &[u32], fields: &mut [T]) {
        fields.copy_from_slice(&self.linear);
        let add = |fields: &mut [T], row: &[T]| {
            for (fields, row) in fields.as_chunks_mut::<BLOCK>().0.iter_mut().zip(blocks(row)) {
                *fields = from_fn(|i| fields[i].wrapping_add(&row[i]));
                end_of_block();
            }
        };
        let (uniform, mut set) = (T::wrap(self.form.uniform.into()), T::zero());
        for (w, mut word) in point.iter().copied().enumerate() {
            while word != 0 {
                let i = w * 32 + word.trailing_zeros() as usize;
                word &= word - 1;
                if self.is_dense {
                    add(fields, &self.rows[i * self.linear.len()..]);
                } else {
                    self.form
                        .row(i)
                        .for_each(|(j, w)| fields[j] = fields[j].wrapping_add(&T::wrap(w.into())));
                    fields[i] = fields[i].wrapping_sub(&uniform);
                    set = set.wrapping_add(&uniform);
                }
            }
        }
        if !set.is_zero() {
            fields[..self.form.bits.moves()].iter_mut().for_each(|field| *field = field.wrapping_add(&set));
        }
    }
}

impl<T: Lane> Problem for Scanned<T> {
    type Space = Bits;
    type Gain = T;
    type Cache = Cache<T>;

    cached_gains!(|cache: &Cache<T>| cache.top);

    #[inline(always)]
    fn space(&self) -> &Bits {
        &self.form.bits
    }

    fn cache(&self) -> Cache<T> {
        Cache { gains: self.linear.clone(), unset: self.linear.clone(), top: T::zero() }
    }

    #[inline(always)]
    fn refresh(&self, point: &[u32], cache: &mut Cache<T>) {
        self.fill_fields(point, &mut cache.gains);
        let lanes =
            cache.gains.as_chunks_mut::<BLOCK>().0.iter_mut().zip(cache.unset.as_chunks_mut::<BLOCK>().0);
        for ((gains, unset), &word) in lanes.zip(point) {
            *unset = from_fn(|i| if word & (1 << i) == 0 { -T::one() } else { T::zero() });
            *gains = from_fn(|i| signed(gains[i], unset[i]));
            end_of_block();
        }
        cache.top = lanes::top(&cache.gains);
    }

    #[inline(always)]
    fn update(&self, _: &[u32], cache: &mut Cache<T>, mv: usize) {
        // Whole blocks are rewritten, since a vector load stalls behind a narrower store.
        let spike: [T; BLOCK] = blocks(&self.spike[BLOCK - mv % BLOCK..])[0];
        let gains = &mut cache.gains.as_chunks_mut::<BLOCK>().0[mv / BLOCK];
        let unset = &mut cache.unset.as_chunks_mut::<BLOCK>().0[mv / BLOCK];
        let (old_gains, old_unset) = (*gains, *unset);
        let flipped = !unset[mv % BLOCK];
        *gains = from_fn(|i| signed(old_gains[i], spike[i]));
        *unset = from_fn(|i| old_unset[i] ^ spike[i]);
        if self.is_dense {
            cache.top = self.add_row(cache, mv, flipped);
            return;
        }
        let (gains, unset) = (&mut cache.gains[..], &cache.unset[..]);
        for (j, w) in self.form.row(mv) {
            gains[j] = gains[j].wrapping_add(&signed(T::wrap(w.into()), unset[j] ^ flipped));
        }
        cache.top = if self.form.uniform == 0 {
            lanes::top(gains)
        } else {
            // The bit is not coupled to itself.
            gains[mv] = gains[mv].wrapping_sub(&self.rows[mv]);
            self.add_row(cache, 0, flipped)
        };
    }

    #[inline(always)]
    fn value(&self, _: &[u32], cache: &Cache<T>) -> Value {
        let wide = |lane: T| -> i64 { AsPrimitive::as_(lane) };
        let lanes = cache.gains.iter().zip(cache.unset.iter()).zip(self.linear.iter());
        self.form
            .value(lanes.map(|((&gain, &unset), &linear)| wide(gain & !unset) + wide(linear & !unset)).sum())
    }
}
