//! What a smaller or larger number of restarts would have given, if runs go as these did.

use statrs::function::gamma::ln_gamma;

use crate::census::Census;

/// What to expect of a search with a fixed number of restarts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Prospect {
    /// The mean of the best value.
    pub expected_best: f64,
    /// The chance of reaching the best value seen so far.
    pub chance_of_best: f64,
}

/// For each number of restarts, drawn from the runs that had a value.
///
/// For the expected best they are drawn without replacement, which is unbiased: it allows for a new search
/// that beats this one as well as for one that misses its best. Beyond the runs made, it is that best.
pub fn prospects(census: &Census, best_hits: u64, restarts: &[u64]) -> Vec<Prospect> {
    let optima = census.values().iter().zip(census.hits()).filter(|(value, _)| !value.is_nan());
    let mut ranked: Vec<(f64, f64)> = optima.map(|(&value, &hits)| (value, hits as f64)).collect();
    ranked.sort_unstable_by(|a, b| {
        if census.settings().maximize { b.0.total_cmp(&a.0) } else { a.0.total_cmp(&b.0) }
    });
    let Some(&(best, _)) = ranked.first() else { return Vec::new() };
    let runs: f64 = ranked.iter().map(|optimum| optimum.1).sum();
    let prospect = |&restarts: &u64| {
        let drawn = restarts as f64;
        let ln_ways = |pool: f64| ln_gamma(pool + 1.0) - ln_gamma(pool - drawn + 1.0);
        let missing = |hits: f64| match runs - hits >= drawn {
            true => (ln_ways(runs - hits) - ln_ways(runs)).exp(),
            false => 0.0,
        };
        // Each step down the ranking costs its height times the chance of missing everything above it.
        let (mut expected_best, mut above) = (best, 0.0);
        for pair in ranked.windows(2) {
            above += pair[0].1;
            expected_best += (pair[1].0 - pair[0].0) * missing(above);
        }
        Prospect { expected_best, chance_of_best: -(drawn * (-(best_hits as f64) / runs).ln_1p()).exp_m1() }
    };
    restarts.iter().map(prospect).collect()
}

#[cfg(test)]
mod tests {
    use crate::{Counter, Risk, Rule, Settings};

    #[test]
    fn the_expected_best_is_the_mean_over_all_subsets_of_the_runs() {
        let mut counter = Counter::new(Rule::best(Risk::default()), Settings::default());
        for (optimum, value) in [(0, 1.0), (1, 3.0), (1, 3.0), (2, 7.0)] {
            counter.add(optimum, value);
        }
        let prospects = super::prospects(counter.census(), 1, &[1, 2, 4, 9]);
        // Three of the six pairs hold the 1, and the others a 3.
        for (prospect, expected) in prospects.iter().zip([3.5, 2.0, 1.0, 1.0]) {
            assert!((prospect.expected_best - expected).abs() < 1e-12);
        }
        assert!((prospects[1].chance_of_best - 7.0 / 16.0).abs() < 1e-12);
    }
}
