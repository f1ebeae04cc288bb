//! Scans over arrays of integer gains, written so that the compiler turns them into SIMD.
//!
//! Arrays are padded with zeros to whole blocks. A zero gain never improves, so padding is inert.

use aligned_vec::{AVec, ConstAlign};
use num_traits::{AsPrimitive, PrimInt, Signed, WrappingAdd, WrappingSub};

use crate::chooser::{Chooser, drop_lowest};

pub const BLOCK: usize = 32;

pub type Lanes<T> = AVec<T, ConstAlign<64>>;

pub trait Lane:
    PrimInt
    + Signed
    + WrappingAdd
    + WrappingSub
    + AsPrimitive<i64>
    + AsPrimitive<f64>
    + Default
    + Send
    + Sync
    + 'static
{
    /// Keeps the low bits.
    fn wrap(wide: i128) -> Self;
}

macro_rules! lanes {
    ($($integer:ty),*) => {$(
        impl Lane for $integer {
            #[inline(always)]
            fn wrap(wide: i128) -> Self {
                wide as Self
            }
        }
    )*};
}
lanes!(i8, i16, i32, i64, i128);

pub fn zeros<T: Lane>(len: usize) -> Lanes<T> {
    AVec::from_iter(64, std::iter::repeat_n(T::zero(), len.next_multiple_of(BLOCK)))
}

#[inline(always)]
pub fn blocks<T>(lanes: &[T]) -> &[[T; BLOCK]] {
    lanes.as_chunks().0
}

/// A block from an expression for each lane. `array::from_fn` is not reliably inlined, and code that
/// is not inlined is compiled without AVX2.
macro_rules! lanewise {
    (|$i:ident| $lane:expr) => {
        $crate::lanes::lanewise!($crate::lanes::BLOCK, |$i| $lane)
    };
    ($width:expr, |$i:ident| $lane:expr) => {{
        let mut block = [Default::default(); $width];
        #[allow(clippy::needless_range_loop)]
        for $i in 0..$width {
            block[$i] = $lane;
        }
        block
    }};
}
pub(crate) use lanewise;

/// Stops the compiler from vectorising across blocks, which is far slower than within them.
#[inline(always)]
pub fn end_of_block() {
    std::hint::black_box(());
}

/// The largest gain, if any is positive.
#[inline(always)]
pub fn top<T: Lane>(gains: &[T]) -> T {
    let (pairs, odd) = blocks(gains).as_chunks::<2>();
    let mut top = odd.first().copied().unwrap_or([T::zero(); BLOCK]);
    for [a, b] in pairs {
        top = lanewise!(|i| top[i].max(a[i].max(b[i])));
        end_of_block();
    }
    largest(top)
}

#[inline(always)]
pub fn largest<T: Lane>(block: [T; BLOCK]) -> T {
    let mut top = block[0];
    for lane in block {
        top = top.max(lane);
    }
    top
}

/// Bit `i` is set when lane `i` equals `value`.
#[inline(always)]
fn matches<T: Lane>(block: &[T; BLOCK], value: T) -> u32 {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{__m128i, _mm_movemask_epi8};
        let equal: [i8; BLOCK] = lanewise!(|i| -i8::from(block[i] == value));
        let [low, high]: [__m128i; 2] = bytemuck::cast(equal);
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_movemask_epi8(low) as u32 | (_mm_movemask_epi8(high) as u32) << 16 }
    }
    #[cfg(not(target_arch = "x86_64"))]
    block.iter().rev().fold(0, |mask, &lane| mask << 1 | u32::from(lane == value))
}

/// One of the moves whose gain is `top`, unless that gains nothing.
#[inline(always)]
pub fn choose<T: Lane>(gains: &[T], top: T, chooser: &mut Chooser) -> Option<usize> {
    if top <= T::zero() {
        return None;
    }
    let blocks = blocks(gains);
    if let [block] = blocks {
        return chooser.among_bits(&[matches(block, top)]);
    }
    if let Some(masks) = [0; 8].get_mut(..blocks.len()) {
        for (mask, block) in masks.iter_mut().zip(blocks) {
            *mask = matches(block, top);
        }
        return chooser.among_bits(masks);
    }
    let mut ties = 0;
    if chooser.is_random() {
        for block in blocks {
            ties += matches(block, top).count_ones();
        }
    }
    let mut skip = chooser.among(ties as usize) as u32;
    for (b, block) in blocks.iter().enumerate() {
        let mask = matches(block, top);
        if skip == 0 && mask == 0 {
            continue;
        }
        if skip < mask.count_ones() {
            return Some(b * BLOCK + drop_lowest(mask, skip).trailing_zeros() as usize);
        }
        skip -= mask.count_ones();
    }
    None
}

/// One of the largest gains, unless none is positive. It is the next from a random block on, which
/// takes far less time than [`choose`] but is not quite even.
#[inline(always)]
pub fn choose_quickly<T: Lane>(gains: &[T], chooser: &mut Chooser) -> Option<usize> {
    let (top, blocks) = (top(gains), blocks(gains));
    if top <= T::zero() {
        return None;
    }
    let mut at = chooser.among(blocks.len());
    while !blocks[at].iter().fold(false, |has_top, &gain| has_top | (gain == top)) {
        at = if at + 1 == blocks.len() { 0 } else { at + 1 };
    }
    Some(at * BLOCK + chooser.among_bits(&[matches(&blocks[at], top)])?)
}

/// How many gains are positive, and their sum.
#[inline(always)]
pub fn improving<T: Lane>(gains: &[T]) -> (u32, f64) {
    let (mut count, mut narrow, mut wide, mut real) = (0, 0u32, 0i64, 0.0);
    for &gain in gains {
        count += u32::from(gain > T::zero());
        let gain = gain.max(T::zero());
        // The narrowest sum that cannot overflow vectorises best.
        match size_of::<T>() {
            ..=2 if gains.len() <= 1 << 17 => narrow += AsPrimitive::<i64>::as_(gain) as u32,
            ..=4 => wide += AsPrimitive::<i64>::as_(gain),
            _ => real += AsPrimitive::<f64>::as_(gain),
        }
    }
    (count, f64::from(narrow) + wide as f64 + real)
}
