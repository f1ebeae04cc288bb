//! The chance that one more run beats the best. It needs only the number of runs.

use crate::bisect::least;
use crate::unseen::{STEPS, mass_at};

/// The bound that holds at all runs at once, rounded up to three digits.
pub(crate) fn at_any_run(runs: u64, risk: f64) -> f64 {
    least_chance(|chance| evidence_against(chance, runs as f64) >= 1.0 / risk)
}

/// The bound for a number of runs that was fixed in advance, rounded up to three digits.
pub(crate) fn at_fixed_run(runs: u64, risk: f64) -> f64 {
    least_chance(|chance| runs as f64 * (-chance).ln_1p() <= risk.ln())
}

fn least_chance(is_ruled_out: impl Fn(f64) -> bool) -> f64 {
    let holds = |step: u128| step >= STEPS.into() || is_ruled_out(mass_at(step as u32));
    mass_at(least(0, STEPS.into(), holds) as u32)
}

/// The integral of `(1 - x)^-runs` over the prior, up to `chance`.
///
/// In `t = -ln(1 - x)`, the prior mixes uniform laws on `[0, 2^(1-k)]` with weights that add up to under 1.
fn evidence_against(chance: f64, runs: f64) -> f64 {
    const SCALES: i32 = 48;
    let t = -(-chance).ln_1p();
    let part = |k: i32| {
        let (width, weight) = (2f64.powi(1 - k), 6.0 / f64::from((k + 6) * (k + 7)));
        weight * (runs * t.min(width)).exp_m1() / (runs * width)
    };
    (0..SCALES).map(part).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fixed_number_of_runs_proves_more() {
        // 1 - 0.05^(1/20) is 0.13911.
        assert_eq!(at_fixed_run(20, 0.05), 0.14);
        assert_eq!(at_any_run(20, 0.05), 0.293);
    }

    #[test]
    fn the_evidence_is_the_integral_over_the_prior() {
        let (chance, runs, steps) = (0.3f64, 12.0, 2000);
        let integral = |k: i32| {
            let width = 2f64.powi(1 - k);
            let step = width.min(-(1.0 - chance).ln()) / f64::from(steps);
            (0..steps).map(|i| (runs * step * (f64::from(i) + 0.5)).exp() * step / width).sum::<f64>()
        };
        let expected: f64 = (0..48).map(|k| 6.0 / f64::from((k + 6) * (k + 7)) * integral(k)).sum();
        assert!((evidence_against(chance, runs) / expected - 1.0).abs() < 1e-5);
    }
}
