//! What a smaller or larger number of restarts would have given, if runs go as these did.

use crate::census::Census;

/// What to expect of a search with a fixed number of restarts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Prospect {
    /// The mean of the best value.
    pub expected_best: f64,
    /// The chance of reaching the best value seen so far.
    pub chance_of_best: f64,
}

/// For each number of restarts, drawn with replacement from the runs that had a value.
///
/// Such draws can never beat the best in hand, and may miss it, so for many restarts they would expect too
/// little. That best is itself what as many runs gave, and stands for any larger number.
pub fn prospects(census: &Census, best_hits: u64, restarts: &[u64]) -> Vec<Prospect> {
    let optima = census.values().iter().zip(census.hits()).filter(|(value, _)| !value.is_nan());
    let mut ranked: Vec<(f64, f64)> = optima.map(|(&value, &hits)| (value, hits as f64)).collect();
    ranked.sort_unstable_by(|a, b| {
        if census.settings().maximize { b.0.total_cmp(&a.0) } else { a.0.total_cmp(&b.0) }
    });
    let Some(&(best, _)) = ranked.first() else { return Vec::new() };
    let runs: f64 = ranked.iter().map(|optimum| optimum.1).sum();
    let prospect = |&restarts: &u64| {
        let ln_missing = |hits: f64| restarts as f64 * (-hits / runs).ln_1p();
        // Each step down the ranking costs its height times the chance of missing everything above it.
        let (mut expected_best, mut above) = (best, 0.0);
        for pair in ranked.windows(2).filter(|_| (restarts as f64) < runs) {
            above += pair[0].1;
            expected_best += (pair[1].0 - pair[0].0) * ln_missing(above).exp();
        }
        Prospect { expected_best, chance_of_best: -ln_missing(best_hits as f64).exp_m1() }
    };
    restarts.iter().map(prospect).collect()
}
