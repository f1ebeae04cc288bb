//! A counter as stored data. The names of these fields, and of theirs, are part of the stored formats.
//!
//! The rule and the verdict are not stored, so that a search can go on under another rule.

use serde::{Deserialize, Serialize};

use super::{Counter, Outsiders};
use crate::best::Best;
use crate::census::{Census, Signs, Table};
use crate::discoveries::SavedDiscoveries;
use crate::order::{Disorder, Order};
use crate::resolution::Resolution;
use crate::values::Within;
use crate::{Invalid, Result, require};

/// What was stored beside the table of optima.
pub enum Saved<'a> {
    /// What [`Counter::sequence`] gave, in this release or an earlier one.
    Sequence(&'a str),
    /// Nothing, as in a checkpoint of version 1.
    TableOnly {
        /// Whether any optimum came with two values.
        has_varied: bool,
    },
}

#[derive(Serialize, Deserialize)]
struct Sequence {
    within: Within,
    windowed: Option<SavedDiscoveries>,
    /// Version 2 lacks this. Its hits went by the optimum as well as the value, so they prove nothing.
    evidence: Option<Gathered>,
    /// Version 2 has this in its place.
    #[serde(skip_serializing)]
    signs: Option<OldSigns>,
}

#[derive(Serialize, Deserialize)]
struct Gathered {
    best: Best,
    signs: Signs,
    outsiders: Outsiders,
}

#[derive(Default, Deserialize)]
struct OldSigns {
    sorting: Option<Disorder>,
    clash: Option<(f64, f64)>,
    has_varied: bool,
}

impl Counter {
    /// What only the order of the runs can tell, as JSON for [`Saved::Sequence`].
    pub fn sequence(&self) -> String {
        let (windowed, signs) = self.census.save();
        let evidence = Gathered { best: self.best.clone(), signs, outsiders: self.outsiders };
        let within = self.settings().within;
        serde_json::to_string(&Sequence { within, windowed, evidence: Some(evidence), signs: None })
            .unwrap_or_default()
    }

    /// Whether the next run is one that the tolerance is learnt from.
    pub fn is_opening(&self) -> bool {
        self.resolution.as_ref().is_some_and(Resolution::is_open)
    }

    /// The cell and the value of each of those runs.
    pub fn opening(&self) -> impl Iterator<Item = (usize, f64)> {
        self.resolution.iter().flat_map(Resolution::opening)
    }

    /// Counts a stored opening run again, without applying the rule. All come before [`Self::restore`].
    pub fn replay(&mut self, cell: usize, point: &[f64], value: f64) {
        self.count(cell, point, value);
    }

    /// Ends the opening, and gives the optimum of a result without counting it.
    pub fn number_after_opening(&mut self, cell: usize, point: &[f64]) -> usize {
        let Some(resolution) = &mut self.resolution else { return cell };
        resolution.close();
        resolution.number(cell, point)
    }

    /// Takes a stored state. Evidence that was gathered under another margin is rebuilt where the
    /// replayed runs or the table allow it, and else starts afresh.
    pub fn restore(&mut self, table: Table, saved: Saved) -> Result<()> {
        let settings = *self.settings();
        let Sequence { within, windowed, evidence, signs: old } = match saved {
            Saved::Sequence(text) => serde_json::from_str(text)
                .map_err(|error| Invalid(format!("its record of the best is unreadable: {error}")))?,
            Saved::TableOnly { has_varied } => {
                let signs = Some(OldSigns { has_varied, ..OldSigns::default() });
                Sequence { within: Within::Default, windowed: None, evidence: None, signs }
            }
        };
        let is_replayed = self.census.hits() == table.hits;
        let (best, signs) = match (evidence, old) {
            (Some(evidence), _) => {
                self.outsiders = evidence.outsiders;
                (Some(evidence.best), evidence.signs)
            }
            (None, Some(_)) if is_replayed => (Some(self.best.clone()), self.census.save().1),
            (None, Some(OldSigns { sorting, clash, has_varied })) => {
                (None, Signs { order: Order::unknown(sorting), clash, has_varied })
            }
            (None, None) => return Err(Invalid("it has no record of the best".into())),
        };
        let census = Census::restore(settings, table, windowed, signs)?;
        require!(
            best.as_ref().is_none_or(|best| best.fits(census.runs())),
            "its record of the best is inconsistent"
        );
        self.best = best.filter(|_| within == settings.within).unwrap_or_else(|| {
            let first_runs = census.discoveries().first_runs();
            Best::from_table(census.hits(), first_runs, census.values(), !census.has_varied(), &settings)
        });
        if let Some(resolution) = self.resolution.as_mut().filter(|_| census.runs() > self.census.runs()) {
            resolution.close();
        }
        self.census = census;
        self.forget_work();
        Ok(())
    }
}
