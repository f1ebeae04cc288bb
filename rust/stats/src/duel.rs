//! The evidence that one solver wins more rounds than it loses to another.

/// The mean of `(2p)^wins (2 - 2p)^losses` over `p` from 1/2 to 1.
///
/// If wins are no likelier than losses, it ever reaches `1 / a` with chance at most `a`.
///
/// ```
/// assert_eq!(optcensus_stats::duel::wealth(1, 0), 1.5);
/// ```
pub fn wealth(wins: u64, losses: u64) -> f64 {
    // The integral is a binomial tail, whose terms are all positive.
    let (mut term, mut sum) = (1.0, 1.0);
    for step in 0..wins {
        term *= (wins - step) as f64 / (losses + 2 + step) as f64;
        sum += term;
        if term < f64::EPSILON * sum || sum.is_infinite() {
            break;
        }
    }
    sum / (losses + 1) as f64
}

#[cfg(test)]
mod tests {
    use super::wealth;

    #[test]
    fn it_is_the_integral() {
        for (wins, losses) in [(0, 0), (8, 0), (0, 8), (7, 3), (3, 7), (130, 100), (400, 500)] {
            let at = |step: i32| 1.0 + (f64::from(step) + 0.5) / 1e5;
            let mean =
                (0..100_000).map(|step| at(step).powi(wins) * (2.0 - at(step)).powi(losses)).sum::<f64>()
                    / 1e5;
            assert!((wealth(wins as u64, losses as u64) / mean - 1.0).abs() < 1e-6, "{wins} {losses}");
        }
    }

    #[test]
    fn a_fair_round_leaves_its_mean_unchanged() {
        for (wins, losses) in [(0, 0), (5, 9), (100_500, 100_000)] {
            let mean = (wealth(wins + 1, losses) + wealth(wins, losses + 1)) / 2.0;
            assert!((mean / wealth(wins, losses) - 1.0).abs() < 1e-12);
        }
    }
}
