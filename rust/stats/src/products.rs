//! Logarithms of long products, in constant time and without cancellation.

use num_complex::Complex64;

/// B(2j) / (2j (2j - 1)), the coefficients of Stirling's series.
const STIRLING: [f64; 6] =
    [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0, -691.0 / 360_360.0];

/// The sum of `ln(1 - i/a)` over `i = 1..=m`, up to a multiple of 2πi. Needs `|a| > m`.
///
/// This is a difference of two log-gammas, which would lose its digits when `|a|` is far above
/// `m`. Euler–Maclaurin summation gives the difference directly.
pub(crate) fn ln_falling_complex(a: Complex64, mut m: f64) -> Complex64 {
    // The series needs distance from the pole, so the nearest factors are multiplied out.
    let inverse = a.inv();
    let mut near = None;
    while m > 0.0 && (a - m).norm_sqr() < 400.0 {
        *near.get_or_insert(Complex64::ONE) *= (a - m) * inverse;
        m -= 1.0;
    }
    let near = near.map_or(Complex64::ZERO, Complex64::ln);
    if m == 0.0 {
        return near;
    }
    let (b, u) = (a - m, inverse * m);
    // `area` is (1 - u) ln(1 - u) + u.
    let (ln_last, area) = if u.norm_sqr() < 1.0 / 64.0 {
        let terms = if u.norm_sqr() < 1e-4 { 10 } else { 19 };
        let series = (2..=terms).rev().fold(Complex64::ZERO, |sum, n| sum * u + 1.0 / f64::from(n * (n - 1)));
        let area = series * u * u;
        ((area - u) / (1.0 - u), area)
    } else {
        let last = b * inverse;
        let ln_last = Complex64::new(0.5 * last.norm_sqr().ln(), last.arg());
        (ln_last, last * ln_last + u)
    };
    near - a * area + 0.5 * ln_last - (stirling_series(b.inv()) - stirling_series(inverse))
}

fn stirling_series(inverse: Complex64) -> Complex64 {
    let square = inverse * inverse;
    STIRLING.iter().rev().fold(Complex64::ZERO, |sum, c| sum * square + c) * inverse
}

/// The sum of `ln(1 - i/a)` over `i = 1..=m`. Needs `a > m`.
pub(crate) fn ln_falling(a: f64, m: f64) -> f64 {
    ln_falling_complex(a.into(), m).re
}

/// `-ln(1 - t) - t`, accurate for small `t`.
pub(crate) fn ln_excess(t: f64) -> f64 {
    if t < 0.05 {
        (2..=14).rev().fold(0.0, |sum, n| sum * t + 1.0 / f64::from(n)) * t * t
    } else {
        -(-t).ln_1p() - t
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_the_term_by_term_sum() {
        for m in [1u32, 2, 7, 30, 500] {
            for a in [f64::from(m) + 0.25, f64::from(m) + 21.0, f64::from(m) * 9.0, 1e6, 1e18] {
                let direct: f64 = (1..=m).map(|i| (-f64::from(i) / a).ln_1p()).sum();
                assert!((ln_falling(a, m.into()) / direct - 1.0).abs() < 1e-13, "{a} {m}");
                for angle in [0.01, 0.5, 2.0, 3.1] {
                    let a = Complex64::from_polar(a, angle);
                    let direct: Complex64 = (1..=m).map(|i| (1.0 - f64::from(i) / a).ln()).sum();
                    assert!(((ln_falling_complex(a, m.into()) - direct).exp() - 1.0).norm() < 1e-11);
                }
            }
        }
    }
}
