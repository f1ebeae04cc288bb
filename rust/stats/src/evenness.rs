//! A test of whether equal basins fit the hit counts.

use statrs::function::gamma::gamma_ur;

use crate::estimators::Frequencies;

/// An approximate p-value, small when the repeats crowd onto few optima. `None` if too few repeats.
///
/// Given the runs and the number found, equal basins make the hits independent positive Poisson
/// variables conditioned on their sum, whatever the total. The statistic counts the pairs of repeats
/// that share an optimum. A shifted gamma law is fitted to its first three cumulants, which gives
/// Pearson's chi-square test when hits are many and a Poisson tail when they are few.
pub fn p_value(frequencies: &Frequencies) -> Option<f64> {
    let (runs, found) = (frequencies.runs(), frequencies.found());
    if found < 2.0 || runs - found < 2.0 {
        return None;
    }
    let mean = runs / found;
    let pairs = |hits: f64| (hits - 1.0) * (hits - 2.0) / 2.0;
    let law = positive_poisson(mean);
    let expect = |f: &dyn Fn(f64) -> f64| law.iter().map(|&(hits, p)| p * f(hits)).sum::<f64>();
    let (variance, mean_pairs) = (expect(&|h| (h - mean).powi(2)), expect(&pairs));
    // Conditioning on the sum removes the part of the statistic that is linear in the hits.
    let slope = expect(&|h| (pairs(h) - mean_pairs) * (h - mean)) / variance;
    let residual = |h: f64| pairs(h) - mean_pairs - slope * (h - mean);
    let centre = -expect(&|h| residual(h) * (h - mean).powi(2)) / (2.0 * variance);
    let second = (found - 1.0) * expect(&|h| residual(h).powi(2));
    let third = (found - 1.0) * expect(&|h| residual(h).powi(3));
    let observed: f64 = frequencies.classes().iter().map(|&(h, n)| n as f64 * residual(h as f64)).sum();
    let (scale, shape) = (third / (2.0 * second), 4.0 * second.powi(3) / (third * third));
    let x = (observed - 0.5 - centre) / scale + shape;
    if !(scale > 0.0 && shape > 0.0 && x.is_finite()) {
        return None;
    }
    Some(if x > 0.0 { gamma_ur(shape, x) } else { 1.0 })
}

/// The Poisson law without its zero, at the rate that gives this mean, as `(hits, probability)`.
fn positive_poisson(mean: f64) -> Vec<(f64, f64)> {
    let (mut low, mut high) = (mean - 1.0, mean.min(2.0 * (mean - 1.0)));
    for _ in 0..52 {
        let rate = 0.5 * (low + high);
        if rate < -mean * (-rate).exp_m1() { low = rate } else { high = rate }
    }
    let reach = 12.0 * high.sqrt() + 12.0;
    let (first, last) = ((high - reach).max(1.0) as u64, (high + reach) as u64);
    let mut weight = 1.0;
    let mut law: Vec<(f64, f64)> = (first..=last)
        .map(|hits| {
            weight *= high / hits as f64;
            (hits as f64, weight)
        })
        .collect();
    let sum: f64 = law.iter().map(|point| point.1).sum();
    law.iter_mut().for_each(|point| point.1 /= sum);
    law
}
