//! An exact interval for the share of runs that reach the best value found.

use statrs::function::factorial::ln_binomial;

use crate::Risk;

/// Clopper and Pearson's interval, except that the lower limit leaves out one hit: the one that made
/// this value the best. Unless `runs` was fixed in advance, the risk is spread over all run counts.
pub fn best_share_interval(hits: u64, runs: u64, is_fixed: bool, risk: Risk) -> (f64, f64) {
    let risk = risk.halved().value() / if is_fixed { 1.0 } else { runs as f64 * (runs as f64 + 1.0) };
    (
        lower_limit(hits.saturating_sub(1), runs.saturating_sub(1), risk),
        1.0 - lower_limit(runs - hits, runs, risk),
    )
}

/// The share at which `hits` or more has chance `risk`.
fn lower_limit(hits: u64, runs: u64, risk: f64) -> f64 {
    if hits == 0 {
        return 0.0;
    }
    let tail = |p: f64| {
        let first = ln_binomial(runs, hits) + hits as f64 * p.ln() + (runs - hits) as f64 * (-p).ln_1p();
        let (mut sum, mut term) = (1.0, 1.0);
        for j in hits..runs {
            term *= (runs - j) as f64 / (j + 1) as f64 * p / (1.0 - p);
            sum += term;
            if term < 1e-17 * sum {
                break;
            }
        }
        first.exp() * sum
    };
    let (mut low, mut high) = (0.0, hits as f64 / runs as f64);
    for _ in 0..50 {
        let middle = 0.5 * (low + high);
        if tail(middle) <= risk { low = middle } else { high = middle }
    }
    low
}
