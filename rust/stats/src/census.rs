//! The record of a multi-start search: which optimum each run reached, in the order the runs started.

use crate::discoveries::{Discoveries, SavedDiscoveries};
use crate::order::Order;
use crate::settings::Settings;
use crate::values::clash;
use crate::{Result, require};
use serde::{Deserialize, Serialize};

/// Optima are numbered from 0 in order of discovery. Their identity is the caller's business.
#[derive(Debug, Clone, Default)]
pub struct Census {
    settings: Settings,
    failed: u64,
    /// The optima hit exactly once, and exactly twice.
    singles: u64,
    doubles: u64,
    hits: Vec<u64>,
    values: Vec<f64>,
    all: Discoveries,
    windowed: Option<Discoveries>,
    /// Runs that are in the table, but have no place in the order.
    unordered: u64,
    /// The best value, and its optimum.
    leader: Option<(f64, usize)>,
    signs: Signs,
}

/// What the runs have shown about their own soundness.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Signs {
    pub order: Order,
    /// The first two values of one optimum that plainly differed.
    pub clash: Option<(f64, f64)>,
    /// Whether any optimum has come with two values, however close.
    pub has_varied: bool,
}

impl Census {
    /// A census of no runs.
    pub fn new(settings: Settings) -> Self {
        Self { settings, windowed: settings.window.map(|_| Discoveries::default()), ..Self::default() }
    }

    /// Counts a run that reached `optimum`, which is new if it equals [`Self::found`].
    /// `value` is NaN when unknown.
    #[inline]
    pub fn add(&mut self, optimum: usize, value: f64) {
        let is_new = optimum == self.hits.len();
        let hits = self.enter(optimum, value, 1);
        self.all.note(is_new, || self.singles);
        if self.windowed.is_some() {
            self.note_in_window(is_new, value);
        }
        if self.settings.checks_order {
            self.signs.order.note(optimum, hits, value);
        }
    }

    /// Counts runs that come after all others, in an order that is unknown. The bounds that need the
    /// order take no evidence from them, and stay true.
    pub(crate) fn add_unordered(&mut self, optimum: usize, value: f64, runs: u64) {
        self.enter(optimum, value, runs);
        self.unordered += runs;
    }

    /// Puts runs in the table, and returns the hits that their optimum now has.
    #[inline]
    fn enter(&mut self, optimum: usize, value: f64, runs: u64) -> u64 {
        if optimum == self.hits.len() {
            self.hits.push(0);
            self.values.push(value);
        } else if !value.is_nan() && value != self.values[optimum] {
            self.revise_value(optimum, value);
        }
        let (before, hits) = (self.hits[optimum], self.hits[optimum] + runs);
        self.hits[optimum] = hits;
        self.singles = self.singles + u64::from(hits == 1) - u64::from(before == 1);
        self.doubles = self.doubles + u64::from(hits == 2) - u64::from(before == 2);
        if self.settings.improves(value, self.best_value()) {
            self.leader = Some((value, optimum));
        }
        hits
    }

    fn revise_value(&mut self, optimum: usize, value: f64) {
        let before = self.values[optimum];
        self.signs.has_varied = true;
        if self.signs.clash.is_none()
            && !self.settings.by_value
            && clash(before, value, self.settings.value_unit)
        {
            self.signs.clash = Some((before, value));
        }
        if before.is_nan() || self.settings.is_better(value, before) {
            self.values[optimum] = value;
        }
    }

    fn note_in_window(&mut self, is_new: bool, value: f64) {
        if let Some(mut windowed) = self.windowed.take() {
            let counts = is_new && (self.runs() == 1 || self.settings.is_in_window(value, self.best_value()));
            let found = windowed.found() + u64::from(counts);
            windowed.note(counts, || self.rare_in_window().0.min(found));
            self.windowed = Some(windowed);
        }
    }

    /// Counts runs that reached no optimum. They are no part of [`Self::runs`].
    pub fn add_failures(&mut self, runs: u64) {
        self.failed = self.failed.saturating_add(runs);
    }

    /// Counts all successful runs again, because their optima are now told apart differently.
    pub(crate) fn recount(&mut self, runs: Vec<(usize, f64)>) {
        *self = Self { failed: self.failed, ..Self::new(self.settings) };
        runs.into_iter().for_each(|(optimum, value)| self.add(optimum, value));
    }

    /// What it was made with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Successful runs.
    pub fn runs(&self) -> u64 {
        self.all.runs() + self.unordered
    }

    /// Distinct optima.
    pub fn found(&self) -> u64 {
        self.hits.len() as u64
    }

    /// Runs that reached no optimum.
    pub fn failed(&self) -> u64 {
        self.failed
    }

    /// Runs started, failed ones included.
    pub fn attempts(&self) -> u64 {
        self.runs() + self.failed
    }

    /// The runs that reached each optimum.
    pub fn hits(&self) -> &[u64] {
        &self.hits
    }

    /// The best value reported for each optimum, or NaN.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The discoveries of all optima.
    pub fn discoveries(&self) -> &Discoveries {
        &self.all
    }

    /// The discoveries that the unseen mass speaks of: those in the window, if there is one.
    pub fn wanted(&self) -> &Discoveries {
        self.windowed.as_ref().unwrap_or(&self.all)
    }

    /// The hits of each optimum that now lies in the window.
    pub fn hits_in_window(&self) -> impl Iterator<Item = u64> {
        let best = self.best_value();
        let optima = self.hits.iter().zip(&self.values);
        optima.filter(move |&(_, &value)| self.settings.is_in_window(value, best)).map(|(&hits, _)| hits)
    }

    /// The optima in the window that were hit exactly once, and exactly twice.
    pub fn rare_in_window(&self) -> (u64, u64) {
        if self.settings.window.is_none() {
            return (self.singles, self.doubles);
        }
        let count = |wanted: u64| self.hits_in_window().filter(|&hits| hits == wanted).count() as u64;
        (count(1), count(2))
    }

    #[inline]
    fn best_value(&self) -> Option<f64> {
        self.leader.map(|(value, _)| value)
    }

    /// The optimum that has the best value.
    pub fn best_optimum(&self) -> Option<usize> {
        self.leader.map(|(_, optimum)| optimum)
    }

    /// What the order of the runs has looked like.
    #[inline]
    pub fn order(&self) -> &Order {
        &self.signs.order
    }

    /// The first two values of one optimum that plainly differed.
    pub fn clash(&self) -> Option<(f64, f64)> {
        self.signs.clash
    }

    /// Whether any optimum has come with two values, however close.
    pub fn has_varied(&self) -> bool {
        self.signs.has_varied
    }

    /// The first run that repeated an optimum, or the next run if none has.
    pub fn first_repeat(&self) -> u64 {
        let first_runs = self.all.first_runs().iter();
        first_runs.zip(1..).take_while(|&(&first, run)| first == run).count() as u64 + 1
    }

    /// What must be stored beside the table.
    pub(crate) fn save(&self) -> (Option<SavedDiscoveries>, Signs) {
        (self.windowed.as_ref().map(Discoveries::save), self.signs.clone())
    }

    /// Rebuilds a census from its table, and from what [`Self::save`] gave.
    pub(crate) fn restore(
        settings: Settings,
        table: Table,
        windowed: Option<SavedDiscoveries>,
        signs: Signs,
    ) -> Result<Self> {
        let Table { failed, hits, values, discoveries } = table;
        let runs = hits.iter().fold(0u64, |sum, &h| sum.saturating_add(h));
        require!(
            runs.max(failed) <= crate::tails::MAX_RUNS
                && hits.len() == discoveries.first_runs.len()
                && hits.len() == values.len()
                && !hits.contains(&0)
                && !values.iter().any(|value| value.is_infinite()),
            "its table of optima is inconsistent"
        );
        let all = Discoveries::restore(runs, discoveries)?;
        require!(signs.order.is_sound(), "its record of the order is inconsistent");
        require!(windowed.is_some() == settings.window.is_some(), "it was made with another window");
        let windowed = windowed.map(|saved| Discoveries::restore(runs, saved)).transpose()?;
        let mut leader = None;
        for (optimum, &value) in values.iter().enumerate() {
            if settings.improves(value, leader.map(|(best, _)| best)) {
                leader = Some((value, optimum));
            }
        }
        let count = |wanted: u64| hits.iter().filter(|&&hits| hits == wanted).count() as u64;
        let (singles, doubles) = (count(1), count(2));
        Ok(Self {
            settings,
            failed,
            singles,
            doubles,
            hits,
            values,
            all,
            windowed,
            unordered: 0,
            leader,
            signs,
        })
    }
}

/// The optima of a stored census.
pub struct Table {
    /// Runs that reached no optimum.
    pub failed: u64,
    /// The runs that reached each optimum.
    pub hits: Vec<u64>,
    /// The best value of each.
    pub values: Vec<f64>,
    /// When each was found.
    pub discoveries: SavedDiscoveries,
}
