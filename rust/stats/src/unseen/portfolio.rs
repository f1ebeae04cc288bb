//! The bets behind the certificate.
//!
//! Each bettor has a level, and bets against new optima while the Good–Turing estimate of the unseen
//! mass is below that level. With true unseen mass `M`, a run multiplies its wealth by
//! `(t if new else 1) / (1 - M (1 - t))`, which is fair for any `t` chosen from the past. So the
//! choices in this file affect only how soon a mass is certified, never whether it is valid.

use std::sync::LazyLock;

use crate::discoveries::{Discoveries, Milestone, next_milestone};

/// Usual targets, which get a fixed share of the starting wealth.
const USUAL: [(f64, f64); 3] = [(0.01, 0.66), (0.05, 0.04), (0.001, 0.04)];
/// Added to the singletons, so that one surprise does not ruin a bettor.
const PRIOR_SINGLES: f64 = 0.1;
/// Above 1 because the estimate lags: the unseen mass keeps falling after a bet is placed.
const BOLDNESS: f64 = 1.25;

struct Level {
    /// `BOLDNESS * ln(odds of the level)`, and its inverse exponential.
    ln_scale: f64,
    inverse_scale: f64,
    ln_share: f64,
    share: f64,
}

/// Highest level first: ten to a decade of odds, and the usual targets. The shares add up to 1.
static LEVELS: LazyLock<Vec<Level>> = LazyLock::new(|| {
    let weight = |step: i32| 1.0 / (1.0 + (f64::from(step + 20) / 15.0).powi(2));
    let steps = -100..=30;
    let spare =
        (1.0 - USUAL.iter().map(|usual| usual.1).sum::<f64>()) / steps.clone().map(weight).sum::<f64>();
    let mut levels: Vec<(f64, f64)> = steps
        .map(|step| (10f64.powf(f64::from(step) / 10.0), weight(step) * spare))
        .chain(USUAL.map(|(mass, share)| (mass / (1.0 - mass), share)))
        .collect();
    levels.sort_by(|a, b| b.0.total_cmp(&a.0));
    let level = |(odds, share): (f64, f64)| Level {
        ln_scale: BOLDNESS * odds.ln(),
        inverse_scale: odds.powf(-BOLDNESS),
        ln_share: share.ln(),
        share,
    };
    levels.into_iter().map(level).collect()
});

/// Enough of a bettor's past to bound its wealth from below, at any mass.
#[derive(Clone, Copy, Default)]
struct Account {
    /// The sum of `ln t` over the discoveries.
    ln_losses: f64,
    /// The runs on which it bet, and the sum of `1 - t` over them.
    runs: f64,
    staked: f64,
}

/// All bettors as of one milestone, with the bets that stand until the next.
#[derive(Clone)]
pub(super) struct Portfolio {
    accounts: Vec<Account>,
    index: usize,
    since: Milestone,
    /// `BOLDNESS * ln(estimated odds of a discovery)`, and its exponential.
    ln_forecast: f64,
    forecast: f64,
}

impl Portfolio {
    /// The portfolio after run 1, which is always a discovery and carries no bet.
    pub fn new() -> Self {
        let since = Milestone { runs: 1, found: 1, singles: 1 };
        Self { accounts: Vec::new(), index: 0, since, ln_forecast: f64::INFINITY, forecast: f64::INFINITY }
    }

    /// The last run that the standing bets cover.
    pub fn horizon(&self) -> u64 {
        next_milestone(self.since.runs)
    }

    /// Settles bets until the standing ones cover `run`.
    pub fn roll(&mut self, discoveries: &Discoveries, run: u64) {
        while self.horizon() < run {
            self.settle(discoveries.milestones()[self.index + 1]);
        }
    }

    /// Settles the standing bets at the next milestone, and places new ones.
    pub fn settle(&mut self, next: Milestone) {
        self.index += 1;
        for (i, level) in LEVELS.iter().enumerate().take(self.accounts.len()) {
            self.accounts[i] = self.account(i, level, next.runs, next.found);
        }
        let odds = (next.singles as f64 + PRIOR_SINGLES) / (next.runs - next.singles) as f64;
        self.since = next;
        self.ln_forecast = BOLDNESS * odds.ln();
        self.forecast = self.ln_forecast.exp();
        let betting = LEVELS.partition_point(|level| level.ln_scale > self.ln_forecast);
        self.accounts.resize(betting.max(self.accounts.len()), Account::default());
    }

    #[inline]
    fn account(&self, i: usize, level: &Level, runs: u64, found: u64) -> Account {
        let mut account = self.accounts[i];
        if level.ln_scale > self.ln_forecast {
            let played = (runs - self.since.runs) as f64;
            account.ln_losses += (found - self.since.found) as f64 * (self.ln_forecast - level.ln_scale);
            account.runs += played;
            account.staked += played * (1.0 - self.forecast * level.inverse_scale);
        }
        account
    }

    /// A lower bound on the total wealth, valued at `mass`, after these counts.
    pub fn wealth(&self, mass: f64, runs: u64, found: u64) -> f64 {
        let (started, idle) = LEVELS.split_at(self.accounts.len());
        let mut wealth: f64 = idle.iter().map(|level| level.share).sum();
        let slope = -(-mass).ln_1p();
        for (i, level) in started.iter().enumerate() {
            let account = self.account(i, level, runs, found);
            let base = level.ln_share + account.ln_losses;
            // Leaving out a bettor is safe, and most are worth nothing at any one mass.
            if base + slope * account.staked > -12.0 {
                // By convexity, even stakes would have won no more than the actual ones did.
                let won = -account.runs * (-mass * account.staked / account.runs.max(1.0)).ln_1p();
                wealth += (base + won * (1.0 - 1e-12)).exp();
            }
        }
        wealth
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::census::Census;
    use crate::random::Rng;

    #[test]
    fn starting_wealth_is_one() {
        assert!((LEVELS.iter().map(|level| level.share).sum::<f64>() - 1.0).abs() < 1e-12);
    }

    #[test]
    fn wealth_is_a_close_lower_bound_on_the_run_by_run_product() {
        let (mass, mut rng) = (0.02, Rng::stream(1, 0));
        let (mut census, mut ids) = (Census::default(), std::collections::HashMap::new());
        let mut wealth: Vec<f64> = LEVELS.iter().map(|level| level.share).collect();
        for _ in 0..1500 {
            let next = ids.len();
            let optimum = *ids.entry((1.0 / rng.unit().sqrt()) as u64).or_insert(next);
            if let Some(last) = census.discoveries().milestones().last() {
                let odds = (last.singles as f64 + PRIOR_SINGLES) / (last.runs - last.singles) as f64;
                for (wealth, level) in wealth.iter_mut().zip(LEVELS.iter()) {
                    let t = (odds.powf(BOLDNESS) * level.inverse_scale).min(1.0);
                    *wealth *= if optimum == next { t } else { 1.0 } / (1.0 - mass * (1.0 - t));
                }
            }
            census.add(optimum, 0.0);
        }
        let mut portfolio = Portfolio::new();
        portfolio.roll(census.discoveries(), census.runs());
        let direct: f64 = wealth.iter().sum();
        let bound = portfolio.wealth(mass, census.runs(), census.found());
        assert!((0.95..1.000_001).contains(&(bound / direct)));
    }
}
