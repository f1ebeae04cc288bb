//! What rounding and a solver's noise can do to a number. Every judgement of "the same value" starts here.

use serde::{Deserialize, Serialize};

/// Floats are one value if they match to this share of their size, unless the runs show otherwise.
pub(crate) const USUAL_SHARE: f64 = 1e-6;
/// Two optima may be copies of each other if their values match to this share.
pub(crate) const COPY_SHARE: f64 = 1e-4;
/// One optimum's values plainly differ when they are further apart than this share.
pub(crate) const CLASH_SHARE: f64 = 1e-3;
/// Long sums are wrong by up to this many units in the last place, in double and in single precision.
pub(crate) const ROUNDING: (f64, f64) = (1024.0, 16.0);
/// Solvers reach a number no better than this share of its size, and may miss it in the same way each time.
pub(crate) const SOLVER_SHARE: f64 = 1e-7;
/// That miss is no larger than this, however large the offset is.
pub(crate) const SOLVER_MISS: f64 = 1e-6;
/// From here on, single precision rounds many results to whole numbers.
const COARSE_SINGLES: f64 = (1 << 22) as f64;
/// From here on, so does double precision.
pub(crate) const COARSE_DOUBLES: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
/// Values this near to zero, beside values of ordinary size, are taken for one zero.
const ZERO: f64 = 1e-9;

/// How near to the record a value must be to count as a hit. That distance is the *margin*.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Within {
    /// The margin is learnt from the values.
    #[default]
    Default,
    /// The margin is `absolute + relative * |record|`, whatever the values show.
    Given {
        /// In the units of the objective.
        absolute: f64,
        /// At most one half.
        relative: f64,
    },
    /// The margin is learnt, but is no narrower than this. It is for a solver of known precision.
    AtLeast {
        /// In the units of the objective.
        absolute: f64,
        /// At most one half.
        relative: f64,
    },
}

impl Within {
    /// The part of the margin that is not learnt, around a record of this value.
    pub(crate) fn fixed_part(self, record: f64) -> f64 {
        match self {
            Self::Default => 0.0,
            Self::Given { absolute, relative } => absolute + relative * record.abs(),
            Self::AtLeast { absolute, relative } => round_down(absolute + relative * record.abs()),
        }
    }
}

/// Whether a float holds a whole number.
#[inline]
pub(crate) fn is_whole(value: f64) -> bool {
    (value as i64) as f64 == value || value.abs() >= i64::MAX as f64
}

/// Whether single precision holds this number. The last bit is free, since a large single is marked
/// as inexact by setting it.
pub(crate) fn fits_single(value: f64) -> bool {
    (f64::from(value as f32) - value).abs() <= f64::EPSILON * value.abs()
}

/// Whether a single uses nearly all its bits. One such as 50000.5 fits single precision by chance.
pub(crate) fn needs_single(value: f64) -> bool {
    const SPARE_BITS: u32 = 4;
    (value as f32).to_bits().trailing_zeros() < SPARE_BITS
}

/// Whether two numbers could be one result, computed twice in single precision.
pub(crate) fn are_one_single(a: f64, b: f64) -> bool {
    let reach = 4.0 * ROUNDING.1 * f64::from(f32::EPSILON) * a.abs().max(b.abs());
    fits_single(a) && fits_single(b) && (a - b).abs() <= reach
}

/// Whether two values differ by too much to belong to one optimum. Those below `unit` may be noise
/// about zero, so they are judged as if they had that size.
#[inline]
pub fn clash(a: f64, b: f64, unit: f64) -> bool {
    if a == b || a.is_nan() || b.is_nan() {
        return false;
    }
    let size = a.abs().max(b.abs());
    let are_exact = || {
        let are_rounded = size >= COARSE_DOUBLES || (size >= COARSE_SINGLES && are_one_single(a, b));
        is_whole(a) && is_whole(b) && !are_rounded
    };
    (a - b).abs() > CLASH_SHARE * size.max(unit) || are_exact()
}

/// Whether two optima with these values could be copies of each other.
pub fn may_be_copies(a: f64, b: f64) -> bool {
    let size = a.abs().max(b.abs());
    !clash(a, b, 1.0) && ((a - b).abs() <= COPY_SHARE * size || size <= ZERO)
}

/// How many different values there are, to the usual closeness and to ten times that.
/// Values further apart than `most` are different in any case.
pub(crate) fn count_distinct(values: &[f64], most: f64) -> [u64; 2] {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let largest = sorted.iter().fold(0.0f64, |largest, value| largest.max(value.abs()));
    let zero = ZERO * largest.min(1.0);
    [1.0, 10.0].map(|looseness| {
        sorted.dedup_by(|&mut value, &mut kept| {
            let size = value.abs().max(kept.abs());
            let is_near = value - kept <= looseness * most.min(USUAL_SHARE * size);
            (is_near && !clash(value, kept, 1.0)) || size <= zero
        });
        sorted.len() as u64
    })
}

/// Whether a float has all the digits of its precision, so that nobody typed or rounded it.
pub(crate) fn is_computed(value: f64) -> bool {
    const PRINTED_DIGITS: usize = 12;
    let printed = format!("{value:.*e}", PRINTED_DIGITS - 1).parse().unwrap_or(value);
    !is_whole(value) && (printed - value).abs() > 8.0 * f64::EPSILON * value.abs()
}

/// A difference of large terms is a small multiple of their last place. This is how far apart such
/// residues can lie, or 0 if none of the numbers is one.
pub(crate) fn residue_noise(numbers: impl Iterator<Item = f64>) -> f64 {
    const LARGEST_UNIT: f64 = 1e-10;
    const UNITS: f64 = 65536.0;
    let lowest_bit =
        |x: f64| (x.abs().next_up() - x.abs()) * 2f64.powi(x.to_bits().trailing_zeros().min(52) as i32);
    let is_residue = |&x: &f64| x != 0.0 && lowest_bit(x) <= LARGEST_UNIT && x.abs() < UNITS * lowest_bit(x);
    UNITS * numbers.filter(is_residue).map(lowest_bit).reduce(f64::min).unwrap_or(0.0)
}

/// The decimal grid that numbers were printed on.
pub(crate) struct Grid {
    /// The unit of the last digit.
    pub unit: f64,
    /// Whether it has so few digits that neighbours on it differ too much to be noise, but about zero.
    pub is_coarse: bool,
}

/// `None` if the numbers were not printed short.
pub(crate) fn decimal_grid(numbers: impl Iterator<Item = f64> + Clone) -> Option<Grid> {
    const MOST_DIGITS: i32 = 12;
    const FEW_DIGITS: i32 = 4;
    let leading = numbers.clone().fold(0.0f64, |size, x| size.max(x.abs())).log10().floor() as i32;
    let unit = |digits: i32| 10f64.powi(leading.saturating_add(1).saturating_sub(digits));
    let is_on_grid = |&digits: &i32| {
        let unit = unit(digits);
        numbers.clone().all(|x| (x - (x / unit).round() * unit).abs() <= 8.0 * f64::EPSILON * x.abs())
    };
    let digits = (1..=MOST_DIGITS).find(is_on_grid)?;
    Some(Grid { unit: unit(digits), is_coarse: digits < FEW_DIGITS })
}

/// Down to two digits, so that a margin is printed as it is used.
pub(crate) fn round_down(margin: f64) -> f64 {
    if margin < 1e-300 {
        return 0.0;
    }
    let exponent = margin.log10().floor() as i32 - 1;
    // Powers of ten are exact only when they are positive.
    let scale = 10f64.powi(exponent.abs());
    if exponent < 0 { (margin * scale).floor() / scale } else { (margin / scale).floor() * scale }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_values_clash_unless_rounding_made_them_whole() {
        assert!(clash(28143.0, 28144.0, 1.0));
        assert!(clash(1e9 + 1.0, 1e9 + 2.0, 1.0));
        assert!(!clash(31_000_002.0, 31_000_008.0, 1.0));
        assert!(!clash(1e20, 1.000_000_1e20, 1.0));
    }

    #[test]
    fn small_values_are_judged_at_the_size_of_the_unit() {
        assert!(!clash(1e-20, 1e-4, 1.0));
        assert!(clash(1e-20, 1e-4, 1e-3));
        assert!(clash(100.5, 100.7, 1.0));
    }

    #[test]
    fn a_narrow_margin_tells_values_on_a_large_offset_apart() {
        let values = [1e9 + 0.5, 1e9 + 20.5, 1e9 + 20.500_001, 1e9 + 70.5];
        assert_eq!(count_distinct(&values, f64::INFINITY), [1, 1]);
        assert_eq!(count_distinct(&values, 1e-3), [3, 3]);
    }

    #[test]
    fn only_a_float_with_all_its_digits_is_computed() {
        assert!(is_computed(78.851_441_426_146_01) && is_computed(f64::from(0.1f32)));
        assert!(!is_computed(78.851_441_43) && !is_computed(3.0) && !is_computed(0.1 + 0.2));
    }

    #[test]
    fn margins_round_down_to_what_is_printed() {
        assert_eq!([7.885e-5, 1299.0, 0.05, 0.0].map(round_down), [7.8e-5, 1200.0, 0.05, 0.0]);
    }

    #[test]
    fn a_grid_is_the_coarsest_that_holds_all_numbers() {
        let grid = decimal_grid([-21400.045, -21400.07].into_iter()).unwrap();
        assert!((grid.unit - 1e-3).abs() < 1e-15 && !grid.is_coarse);
        assert!(decimal_grid([std::f64::consts::PI].into_iter()).is_none());
    }
}
