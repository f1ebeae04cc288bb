//! Rough forecasts of the runs that a rule still needs. They guarantee nothing.

use crate::Risk;
use crate::discoveries::{Discoveries, Milestone, next_milestone};
use crate::tails::MAX_RUNS;

/// The basins of the rare optima are taken to follow a gamma law with this shape.
const USUAL_SHAPE: f64 = 2.0;
/// With this shape they are all but equal, which is the quickest to exhaust.
const EQUAL_SHAPE: f64 = 100.0;

/// No fewer runs than this can make `found` reach its lower bound.
///
/// The events "optimum i was hit" are negatively associated, so all `k` are hit with chance at most
/// `(1 - (1 - 1/k)^r)^k`.
pub(crate) fn runs_to_reach_bound(found: f64, risk: Risk) -> f64 {
    let miss = -(risk.value().ln() / found).exp_m1();
    (miss.ln() / (-1.0 / found).ln_1p() * (1.0 - 1e-9)).floor()
}

/// How discoveries are expected to go on, from the optima that were hit once and twice.
pub(crate) struct Projection {
    runs: f64,
    found: f64,
    singles: f64,
    /// How fast the chance of a discovery falls, for each further batch as large as the runs so far.
    pace: f64,
    shape: f64,
}

impl Projection {
    pub fn usual(discoveries: &Discoveries, (singles, doubles): (u64, u64)) -> Self {
        Self::new(discoveries, singles, doubles as f64 + 0.5, USUAL_SHAPE)
    }

    /// The best that can be hoped for: equal basins, and bad luck with repeats so far.
    pub fn hopeful(discoveries: &Discoveries, (singles, doubles): (u64, u64)) -> Self {
        let doubles = doubles as f64;
        Self::new(discoveries, singles, doubles + 3.0 * doubles.sqrt() + 5.0, EQUAL_SHAPE)
    }

    fn new(discoveries: &Discoveries, singles: u64, doubles: f64, shape: f64) -> Self {
        let pace = (2.0 * doubles / (singles as f64).max(1.0)).min(USUAL_SHAPE + 1.0) / (shape + 1.0);
        let (runs, found) = (discoveries.runs() as f64, discoveries.found() as f64);
        Self { runs, found, singles: singles as f64, pace, shape }
    }

    /// The counts expected after this many runs in all.
    pub fn at(&self, runs: u64) -> Milestone {
        let growth = runs as f64 / self.runs;
        let thinning = 1.0 + self.pace * (growth - 1.0);
        let left = thinning.powf(-self.shape);
        let found = self.found + self.singles * (1.0 - left) / (self.shape * self.pace);
        let singles = self.singles * growth * left / thinning;
        Milestone { runs, found: found.round() as u64, singles: (singles.round() as u64).min(runs) }
    }

    pub fn until_bound_reached(&self, risk: Risk) -> f64 {
        let mut runs = self.runs as u64;
        while (runs as f64) < runs_to_reach_bound(self.at(runs).found as f64, risk) {
            if runs > MAX_RUNS * 1000 {
                return f64::INFINITY;
            }
            runs = next_milestone(runs);
        }
        runs as f64 - self.runs
    }
}
