//! An upper bound on the unseen mass that holds at all runs at once, for any basin shares.
//!
//! The unseen mass is the chance that the next run finds a new optimum. A mass is certified once fair
//! bets against new optima, valued at that mass, have turned one unit of wealth into `1 / risk`.
//! It then stays certified, because the unseen mass never rises.

mod portfolio;

use crate::Risk;
use crate::bisect::least;
use crate::discoveries::Discoveries;
use crate::forecast::Projection;
use crate::tails::MAX_RUNS;
use portfolio::Portfolio;

/// Masses are certified on a grid of three significant digits, from 1e-15 to 1. Step 0 is the lowest.
pub(crate) const STEPS: u32 = 900 * 15;

/// Later runs contradict a mass once the logarithm of the odds against their discoveries is over this.
const CONTRADICTION: f64 = 9.0;

pub(crate) fn mass_at(step: u32) -> f64 {
    f64::from(100 + step % 900) / 10u64.pow(17 - step / 900) as f64
}

/// Follows a census, and finds the runs at which one step of the grid is certified.
#[derive(Clone)]
struct Scan {
    portfolio: Portfolio,
    goal: f64,
    /// No run up to this one certifies the step. It may lie ahead of the census.
    cleared: u64,
    stride: u64,
}

impl Scan {
    fn new(risk: Risk) -> Self {
        Self { portfolio: Portfolio::new(), goal: 1.0 / risk.value(), cleared: 1, stride: u64::MAX / 4 }
    }

    fn certifies(&self, step: u32, runs: u64, found: u64) -> bool {
        self.portfolio.wealth(mass_at(step), runs, found) >= self.goal
    }

    /// The lowest step up to `ceiling` that these counts certify, or `ceiling` if there is none.
    fn lowest(&self, ceiling: u32, runs: u64, found: u64) -> u32 {
        let holds = |step| step >= u128::from(ceiling) || self.certifies(step as u32, runs, found);
        least(0, ceiling.into(), holds) as u32
    }

    /// The same, at the last run of these discoveries.
    fn lowest_at_last_run(&self, discoveries: &Discoveries, ceiling: u32) -> u32 {
        if discoveries.runs() < 2 {
            return ceiling;
        }
        let mut latest = self.clone();
        latest.portfolio.roll(discoveries, discoveries.runs());
        latest.lowest(ceiling, discoveries.runs(), discoveries.found())
    }

    /// The next run, and the number found by then, that certifies `step`.
    fn next(&mut self, discoveries: &Discoveries, step: u32) -> Option<(u64, u64)> {
        while self.cleared < discoveries.runs() {
            let run = self.cleared + 1;
            self.portfolio.roll(discoveries, run);
            let found = discoveries.first_runs().partition_point(|&first| first <= run) as u64;
            // Wealth grows fastest when nothing is found, so that case clears a whole stretch.
            let mut ahead = self.stride.min(self.portfolio.horizon() - run);
            while self.certifies(step, run + ahead, found) {
                if ahead == 0 {
                    return Some((run, found));
                }
                ahead /= 2;
                self.stride = ahead;
            }
            self.stride = (2 * self.stride + 1).min(u64::MAX / 4);
            self.cleared = run + ahead;
        }
        None
    }
}

/// Whether a census has certified one target. Asking after every run costs almost nothing.
#[derive(Clone)]
pub struct Certificate {
    scan: Scan,
    step: u32,
    certified: bool,
}

impl Certificate {
    /// `target` lies between 1e-15 and 1, and is rounded down to three significant digits.
    pub fn new(target: f64, risk: Risk) -> Self {
        let above = least(1, 1, |step| step >= u128::from(STEPS) || mass_at(step as u32) > target);
        Self { scan: Scan::new(risk), step: above as u32 - 1, certified: false }
    }

    /// The further runs until it holds, if discoveries go on as the projection expects.
    pub(crate) fn forecast(&self, discoveries: &Discoveries, projection: &Projection) -> f64 {
        if self.clone().holds(discoveries) {
            return 0.0;
        }
        let (mut scan, mut from) = (self.scan.clone(), discoveries.runs());
        scan.portfolio.roll(discoveries, from);
        while from < MAX_RUNS * 1000 {
            let end = projection.at(scan.portfolio.horizon());
            // No bet can have won until a discovery was to be expected, or while they still come too often.
            let expected = mass_at(self.step) * end.runs as f64;
            let may_hold = expected >= scan.goal.ln() && end.singles as f64 <= 2.0 * expected;
            if may_hold && scan.certifies(self.step, end.runs, end.found) {
                let holds =
                    |runs| runs >= end.runs.into() || scan.certifies(self.step, runs as u64, end.found);
                return (least((from + 1).into(), end.runs.into(), holds) as u64 - discoveries.runs()) as f64;
            }
            scan.portfolio.settle(end);
            from = end.runs;
        }
        f64::INFINITY
    }

    /// Whether these discoveries, or an earlier part of them, certify the target.
    #[inline]
    pub fn holds(&mut self, discoveries: &Discoveries) -> bool {
        self.certified = self.certified || self.scan.next(discoveries, self.step).is_some();
        self.certified
    }

    /// Whether these discoveries certify the target at their last run.
    pub(crate) fn holds_at_last_run(&self, discoveries: &Discoveries) -> bool {
        self.scan.lowest_at_last_run(discoveries, self.step + 1) <= self.step
    }
}

/// The smallest mass that a census has certified so far.
#[derive(Clone)]
pub struct Bound {
    scan: Scan,
    step: u32,
    /// The run that first certified it, and the number found by then.
    since: (u64, u64),
}

impl Bound {
    /// The bound before any run, which is 1.
    pub fn new(risk: Risk) -> Self {
        Self { scan: Scan::new(risk), step: STEPS, since: (0, 0) }
    }

    /// The bound as of the last run. It does not depend on how often it was asked for.
    pub fn update(&mut self, discoveries: &Discoveries) -> f64 {
        let mut wanted = self.step;
        if self.scan.cleared < discoveries.runs() {
            // The last run usually certifies most, and knowing that lets the scan skip the others.
            wanted = self.scan.lowest_at_last_run(discoveries, self.step);
        }
        while self.step > 0
            && let Some((run, found)) = self.scan.next(discoveries, wanted.min(self.step - 1))
        {
            (self.step, self.since) = (self.scan.lowest(self.step - 1, run, found), (run, found));
        }
        mass_at(self.step)
    }

    /// Whether the runs since the bound was certified found too many optima for it. Their number is
    /// at most binomial, whose tail is bounded as by Chernoff. Call [`Self::update`] first.
    pub fn is_contradicted(&self, discoveries: &Discoveries) -> bool {
        let (runs, mass) = ((discoveries.runs() - self.since.0) as f64, mass_at(self.step));
        let share = (discoveries.found() - self.since.1) as f64 / runs;
        let term = |seen: f64, allowed: f64| if seen > 0.0 { seen * (seen / allowed).ln() } else { 0.0 };
        share > mass && runs * (term(share, mass) + term(1.0 - share, 1.0 - mass)) > CONTRADICTION
    }
}

/// The bound that the last run certifies by itself, whatever earlier ones did.
pub(crate) fn at_last_run(discoveries: &Discoveries, risk: Risk) -> f64 {
    mass_at(Scan::new(risk).lowest_at_last_run(discoveries, STEPS))
}

/// The bound as it stood after each milestone, as `(runs, mass)`. It is for plots, and may be a
/// little above what [`Bound`] gave at the time, which also looks between the milestones.
pub fn history(discoveries: &Discoveries, risk: Risk) -> Vec<(u64, f64)> {
    let (mut scan, mut step) = (Scan::new(risk), STEPS);
    let mut at = |runs, found| {
        scan.portfolio.roll(discoveries, runs);
        step = scan.lowest(step, runs, found);
        (runs, mass_at(step))
    };
    discoveries.milestones().iter().map(|milestone| at(milestone.runs, milestone.found)).collect()
}
