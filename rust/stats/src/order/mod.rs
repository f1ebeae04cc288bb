//! Notices runs whose order depends on their results.
//!
//! Every bound that holds at all runs at once needs an order that is blind to the results. These tests
//! cannot show that it is. They can only withhold a claim, so a false alarm costs runs and never truth.

mod clumps;
mod tidiness;
mod trend;

use serde::{Deserialize, Serialize};

use clumps::Clumps;
use tidiness::Tidiness;
use trend::Trend;

/// Runs count as sorted for as long as a random order would look as tidy with less than this chance.
const TIDY_BY_CHANCE: f64 = 4e-4;
/// Below this chance they count as sorted for good, since another sorted batch may follow.
const SORTED_BY_CHANCE: f64 = 1e-5;

/// A sign that runs did not come in the order in which they were made, or are not alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Disorder {
    /// The values only rise, or only fall.
    #[serde(alias = "by_value")]
    Sorted,
    /// No optimum comes back once another has followed it.
    #[serde(alias = "by_optimum")]
    Grouped,
    /// Runs repeat the optimum of the run before them too often.
    Clumped,
    /// The values rise or fall with their position.
    Drifting,
    /// New optima came far more often than the certified unseen mass allows. Only that bound is withheld.
    Contradicted,
}

impl Disorder {
    /// Whether it rules out every bound that needs the order, and not only the unseen mass.
    pub fn spoils_all_bounds(self) -> bool {
        self != Self::Contradicted
    }

    /// Its name in Python and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sorted => "sorted",
            Self::Grouped => "grouped",
            Self::Clumped => "clumped",
            Self::Drifting => "drifting",
            Self::Contradicted => "contradicted",
        }
    }
}

/// What the order of the runs has looked like so far.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Order {
    tidiness: Tidiness,
    lasting: Option<Disorder>,
    /// It needs every run from the first, which an old checkpoint does not have.
    clumps: Option<Clumps>,
    trend: Trend,
}

impl Default for Order {
    fn default() -> Self {
        let (tidiness, clumps, trend) = Default::default();
        Self { tidiness, lasting: None, clumps: Some(clumps), trend }
    }
}

impl Order {
    /// For runs of which nothing is known, unless that they came sorted.
    pub(crate) fn unknown(lasting: Option<Disorder>) -> Self {
        Self { tidiness: Tidiness::unknown(), lasting, clumps: None, trend: Trend::default() }
    }

    /// Notes a run, whose optimum now has this many hits. Optima are numbered in order of discovery.
    #[inline]
    pub(crate) fn note(&mut self, optimum: usize, hits: u64, value: f64) {
        if self.tidiness.is_open() {
            self.tidiness.note(optimum, value);
            self.lasting = self.lasting.or_else(|| self.tidiness.disorder(SORTED_BY_CHANCE));
        }
        if let Some(clumps) = &mut self.clumps {
            clumps.note(optimum, hits);
        }
        self.trend.note(value);
    }

    /// What is wrong with the order now. A sign that was chance fades as sound runs are added.
    pub fn disorder(&self) -> Option<Disorder> {
        self.lasting
            .or_else(|| self.tidy())
            .or_else(|| self.trend.is_significant().then_some(Disorder::Drifting))
            .or_else(|| self.clumps.as_ref()?.is_significant().then_some(Disorder::Clumped))
    }

    /// How all the runs were sorted, if they were.
    pub fn tidy(&self) -> Option<Disorder> {
        self.tidiness.disorder(TIDY_BY_CHANCE)
    }

    /// A disorder that no later run can undo.
    #[inline]
    pub fn lasting(&self) -> Option<Disorder> {
        self.lasting
    }

    /// Whether the values could still turn out to be sorted, and whether the optima could be grouped.
    #[inline]
    pub(crate) fn may_be_tidy(&self) -> (bool, bool) {
        (self.tidiness.may_be_sorted(), self.tidiness.may_be_grouped())
    }

    /// Whether a stored state is one that this type could have made.
    pub(crate) fn is_sound(&self) -> bool {
        self.trend.is_sound()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Rng;

    /// Each value is an optimum. Gives the order after every run.
    fn follow(values: impl IntoIterator<Item = u64>, mut watch: impl FnMut(&Order)) -> Order {
        let (mut order, mut seen) = (Order::default(), std::collections::HashMap::new());
        for value in values {
            let next = seen.len();
            let (optimum, hits) = seen.entry(value).or_insert((next, 0));
            *hits += 1;
            order.note(*optimum, *hits, value as f64);
            watch(&order);
        }
        order
    }

    fn disorder(values: impl IntoIterator<Item = u64>) -> Option<Disorder> {
        follow(values, |_| ()).disorder()
    }

    #[test]
    fn each_kind_of_disorder_is_told() {
        let mut rng = Rng::stream(1, 0);
        assert_eq!(disorder((0..40).map(|run| run / 10)), Some(Disorder::Sorted));
        assert_eq!(disorder((0..40).map(|run| [2, 0, 3, 1][run / 10])), Some(Disorder::Grouped));
        assert_eq!(disorder((0..200).map(|run| run + rng.below(200) as u64)), Some(Disorder::Drifting));
        assert_eq!(disorder((0..200).map(|run| [0, 1, 1, 0][run / 5 % 4])), Some(Disorder::Clumped));
        assert_eq!(disorder((0..200).map(|run| run % 3)), None);
    }

    #[test]
    fn a_sorted_batch_is_remembered_but_a_short_tidy_start_is_not() {
        let mut rng = Rng::stream(1, 0);
        let mixed: Vec<u64> = (0..500).map(|_| rng.below(20) as u64).collect();
        assert_eq!(disorder(0..7), Some(Disorder::Sorted));
        assert_eq!(disorder((0..7).chain([0]).chain(mixed.clone())), None);
        assert_eq!(disorder((0..20).chain(mixed)), Some(Disorder::Sorted));
    }

    #[test]
    fn sound_streams_seldom_raise_an_alarm_at_any_run() {
        const STREAMS: u64 = 6000;
        let alarmed = (0..STREAMS).filter(|&stream| {
            let (mut rng, mut is_alarmed) = (Rng::stream(2, stream), false);
            let tail = [0.15, 0.4, 1.0, 3.0, 8.0][stream as usize % 5];
            let values = (0..400).map(|_| rng.unit().powf(-tail) as u64);
            follow(values, |order| is_alarmed |= order.disorder().is_some());
            is_alarmed
        });
        let alarmed = alarmed.count() as u64;
        assert!(alarmed * 400 < STREAMS, "{alarmed}");
    }
}
