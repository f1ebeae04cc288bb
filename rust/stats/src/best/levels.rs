//! The few best values, which are all that the default margin is learnt from.

use serde::{Deserialize, Serialize};

use crate::values::CLASH_SHARE;

/// The most values kept.
const MAX_LEVELS: usize = 64;

/// One exact score, and the runs that gave it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Level {
    pub score: f64,
    pub runs: u64,
    pub first_run: u64,
    /// The solution of all those runs, if they had one that says more than their value.
    pub solution: Option<usize>,
}

/// Best first: the scores that are near enough to the best to be noise, and the next one after those.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Levels {
    levels: Vec<Level>,
    /// Once the list is complete, its last score. Worse ones are of no interest.
    limit: Option<f64>,
    /// The worst score of all, which shows the scale of the landscape.
    worst: Option<f64>,
}

impl Levels {
    /// Returns how many runs now have this score, or 0 if it was not kept.
    #[inline]
    pub fn note(&mut self, level: Level, unit: f64) -> u64 {
        self.worst = Some(self.worst.map_or(level.score, |worst| worst.max(level.score)));
        if self.limit.is_some_and(|limit| level.score > limit) {
            return 0;
        }
        let at = self.levels.partition_point(|known| known.score < level.score);
        if let Some(known) = self.levels.get_mut(at).filter(|known| known.score == level.score) {
            if known.runs == 0 {
                *known = level;
            } else {
                known.runs = known.runs.saturating_add(level.runs);
                known.solution = known.solution.filter(|_| known.solution == level.solution);
            }
            return known.runs;
        }
        self.levels.insert(at, level);
        self.trim(unit);
        level.runs
    }

    fn trim(&mut self, unit: f64) {
        let best = self.levels[0].score;
        let reach = CLASH_SHARE * best.abs().max(unit);
        let near = self.levels.partition_point(|level| level.score - best <= reach);
        let wanted = (near + 1).min(MAX_LEVELS);
        self.levels.truncate(wanted);
        self.limit = self.levels.get(wanted - 1).map(|last| last.score);
    }

    pub fn all(&self) -> &[Level] {
        &self.levels
    }

    /// The distance from the best score to the worst.
    pub fn range(&self) -> f64 {
        self.worst.zip(self.levels.first()).map_or(0.0, |(worst, best)| worst - best.score)
    }

    /// Whether scores near the best may have been dropped.
    pub fn is_full(&self) -> bool {
        self.levels.len() == MAX_LEVELS
    }

    /// Those within `margin` of `score`.
    pub fn around(&self, score: f64, margin: f64) -> &[Level] {
        let start = self.levels.partition_point(|level| score - level.score > margin);
        let end = self.levels.partition_point(|level| level.score - score <= margin);
        &self.levels[start..end.max(start)]
    }

    /// Whether a stored list is one that this type could have made.
    pub fn is_sound(&self) -> bool {
        self.levels.len() <= MAX_LEVELS && self.levels.is_sorted_by(|a, b| a.score < b.score)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(scores: impl IntoIterator<Item = f64>) -> Levels {
        let mut levels = Levels::default();
        for (score, first_run) in scores.into_iter().zip(1..) {
            levels.note(Level { score, runs: 1, first_run, solution: None }, 1.0);
        }
        levels
    }

    #[test]
    fn it_keeps_the_near_scores_and_the_next_one() {
        let levels = of([9.0, 7.0, 5.001, 8.0, 5.0, 5.001, 7.0]);
        let kept: Vec<_> = levels.all().iter().map(|level| (level.score, level.runs)).collect();
        assert_eq!(kept, [(5.0, 1), (5.001, 2), (7.0, 2)]);
        assert_eq!(levels.around(5.001, 0.01).len(), 2);
    }

    #[test]
    fn a_full_list_drops_its_worst() {
        let levels = of((0..200).rev().map(|step| 1.0 + 1e-9 * f64::from(step)));
        assert!(levels.is_full() && levels.is_sound());
        assert_eq!((levels.all()[0].score, levels.all()[0].first_run), (1.0, 200));
    }

    #[test]
    fn a_level_counts_its_runs_and_keeps_a_solution_only_while_they_agree_on_it() {
        let mut levels = Levels::default();
        let mut note = |score, runs, solution| {
            let alike = levels.note(Level { score, runs, first_run: 7 * runs, solution }, 1.0);
            (alike, levels.all()[0].solution, levels.all()[0].first_run)
        };
        // A value that was carried over gives way to the first run that has it.
        assert_eq!(note(5.0, 0, None), (0, None, 0));
        assert_eq!(note(5.0, 1, Some(3)), (1, Some(3), 7));
        assert_eq!(note(5.0, 2, Some(3)), (3, Some(3), 7));
        assert_eq!(note(5.0, 1, Some(4)), (4, None, 7));
        assert_eq!([6.0, 7.0, 6.0].map(|score| note(score, 1, None).0), [1, 0, 2]);
        assert_eq!((levels.range(), levels.is_full()), (2.0, false));
    }

    #[test]
    fn near_scores_are_those_within_a_thousandth() {
        let levels = of([1000.0, 1000.5, 1001.0, 1001.5, 1002.0]);
        assert_eq!(levels.all().len(), 4);
        let around: Vec<f64> = levels.around(1001.0, 0.5).iter().map(|level| level.score).collect();
        assert_eq!(around, [1000.5, 1001.0, 1001.5]);
    }

    #[test]
    fn a_list_with_a_score_twice_is_not_sound() {
        let mut levels = of([5.0, 6.0]);
        levels.levels[1].score = 5.0;
        assert!(!levels.is_sound());
    }
}
