//! What a [`Counter`](crate::Counter) is made with.

use crate::Risk;
use crate::resolution::Remedy;
use crate::values::Within;

/// How runs are compared and counted. The default minimises, at a confidence of 95%.
#[derive(Debug, Clone, Copy)]
pub struct Settings {
    /// Of each bound in the status. A rule has its own.
    pub risk: Risk,
    /// Whether a larger value is better.
    pub maximize: bool,
    /// How near to the record a value must be to count as a hit.
    pub within: Within,
    /// The size of an ordinary value. Values that are far smaller may be noise about zero.
    pub value_unit: f64,
    /// If given, only optima this near to the best value count towards the unseen mass.
    pub window: Option<f64>,
    /// Whether optima are told apart by their values, so that they say nothing more about those.
    pub by_value: bool,
    /// What to do about a tolerance that proves too coarse. Exact solutions need nothing.
    pub remedy: Option<Remedy>,
    /// Whether to look for signs that the order of the runs depends on their results.
    pub checks_order: bool,
    /// Whether the same runs may be counted in another order next time. Each order would be a new
    /// chance to certify a wrong unseen mass on the way, so only the last run may then certify one.
    pub order_may_change: bool,
    /// A budget of runs, failed ones included, that was settled in advance. Half the risk of the better
    /// chance is then spent on its last run.
    pub planned_runs: Option<u64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            risk: Risk::default(),
            maximize: false,
            within: Within::Default,
            value_unit: 1.0,
            window: None,
            by_value: false,
            remedy: None,
            checks_order: true,
            order_may_change: false,
            planned_runs: None,
        }
    }
}

impl Settings {
    /// The value, negated if larger is better, so that a lower score is always the better one.
    #[inline]
    pub fn score(&self, value: f64) -> f64 {
        if self.maximize { -value } else { value }
    }

    /// Whether `value` is strictly better than `other`.
    #[inline]
    pub fn is_better(&self, value: f64, other: f64) -> bool {
        self.score(value) < self.score(other)
    }

    /// Whether `value` is a number, and better than the best so far or the first.
    #[inline]
    pub fn improves(&self, value: f64, best: Option<f64>) -> bool {
        best.map_or(!value.is_nan(), |best| self.is_better(value, best))
    }

    /// Whether `value` lies in the window of `best`. With no window, all values do.
    #[inline]
    pub fn is_in_window(&self, value: f64, best: Option<f64>) -> bool {
        // The slack keeps a decimal that lies exactly on the edge inside.
        let is_near = |window: f64, best: f64| {
            (value - best).abs() <= window + 4.0 * f64::EPSILON * best.abs().max(window)
        };
        self.window.zip(best).is_none_or(|(window, best)| is_near(window, best))
    }
}
