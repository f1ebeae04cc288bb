//! Tells apart optima that lie within one tolerance, when their results repeat far more tightly.
//!
//! A tolerance first puts each result in a *cell*. The opening runs of each cell are kept, and if they
//! form tight groups then each group is an optimum. Cells are numbered from 0 in order of discovery.

mod cell;
mod cut;

use std::collections::HashMap;

use cell::Cell;
use foldhash::fast::FixedState;

/// It learns from this many runs. Stored censuses depend on it.
const OPENING_RUNS: usize = 4096;
/// The opening also ends once it holds this many coordinates.
const OPENING_COORDINATES: usize = 1 << 22;

/// What to do about a tolerance that the results show to be too coarse.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Remedy {
    /// Count the finer optima. This is for the default tolerance.
    Split,
    /// Only report it. This is for a tolerance that the user gave.
    Report,
}

#[derive(Clone, Copy)]
struct Run {
    cell: usize,
    /// Its place among the results that its cell keeps, unless it has no coordinates.
    member: Option<u32>,
    value: f64,
}

/// Where a run belongs.
pub(crate) enum Placing {
    /// At this optimum.
    At(usize),
    /// The run changed how optima are told apart. These are all runs so far, each with its value.
    Recount(Vec<(usize, f64)>),
}

/// Turns cells into optima.
#[derive(Clone)]
pub(crate) struct Resolution {
    remedy: Remedy,
    maximize: bool,
    is_open: bool,
    runs: Vec<Run>,
    coordinates: usize,
    cells: HashMap<usize, Cell, FixedState>,
    /// The optimum of each part of each cell. While no cell is split it is empty, and cells are optima.
    numbers: HashMap<(usize, u32), usize, FixedState>,
}

impl Resolution {
    pub fn new(remedy: Remedy, maximize: bool) -> Self {
        let (runs, cells, numbers) = Default::default();
        Self { remedy, maximize, is_open: true, runs, coordinates: 0, cells, numbers }
    }

    /// Whether it still learns from new runs.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    /// Whether some cell holds several optima.
    pub fn is_too_coarse(&self) -> bool {
        !self.numbers.is_empty() || self.cells.values().any(Cell::is_split)
    }

    /// Whether some cell is counted as several optima.
    #[inline]
    pub fn has_split(&self) -> bool {
        !self.numbers.is_empty()
    }

    /// The cell and the value of each opening run.
    pub fn opening(&self) -> impl Iterator<Item = (usize, f64)> {
        self.runs.iter().map(|run| (run.cell, run.value))
    }

    /// Places the next run. An empty `point` stands for the cell's first, or for none.
    #[inline]
    pub fn place(&mut self, cell: usize, point: &[f64], value: f64) -> Placing {
        if !self.is_open {
            return Placing::At(self.number(cell, point));
        }
        let is_due = self.keep(cell, point, value);
        let has_changed = is_due && self.cells.get_mut(&cell).is_some_and(Cell::review);
        let placing = if has_changed && self.remedy == Remedy::Split {
            let optima = self.renumber();
            Placing::Recount(optima.into_iter().zip(self.runs.iter().map(|run| run.value)).collect())
        } else {
            let label = self.label(self.runs[self.runs.len() - 1]);
            Placing::At(self.number_of(cell, label))
        };
        if self.runs.len() >= OPENING_RUNS || self.coordinates >= OPENING_COORDINATES {
            self.close();
        }
        placing
    }

    /// Keeps an opening run. Returns whether its cell is due for a new look.
    fn keep(&mut self, cell: usize, point: &[f64], value: f64) -> bool {
        if !point.is_empty() {
            self.cells.entry(cell).or_insert_with(|| Cell::new(point.len()));
        }
        let (mut member, mut is_due) = (None, false);
        if !self.cells.is_empty()
            && let Some(kept) = self.cells.get_mut(&cell)
        {
            member = Some(kept.labels.len() as u32);
            is_due = kept.keep(point, if self.maximize { -value } else { value });
            self.coordinates += kept.dimension();
        }
        self.runs.push(Run { cell, member, value });
        is_due
    }

    /// Ends the opening.
    pub fn close(&mut self) {
        if !std::mem::take(&mut self.is_open) {
            return;
        }
        self.cells.retain(|_, cell| cell.is_split());
        self.cells.values_mut().for_each(Cell::close);
        self.cells.shrink_to_fit();
    }

    fn label(&self, run: Run) -> u32 {
        run.member.map_or(0, |member| self.cells[&run.cell].labels[member as usize])
    }

    fn renumber(&mut self) -> Vec<usize> {
        self.numbers.clear();
        if !self.is_too_coarse() {
            return self.runs.iter().map(|run| run.cell).collect();
        }
        let parts: Vec<(usize, u32)> = self.runs.iter().map(|&run| (run.cell, self.label(run))).collect();
        let number = |part| {
            let next = self.numbers.len();
            *self.numbers.entry(part).or_insert(next)
        };
        parts.into_iter().map(number).collect()
    }

    /// The optimum of a run after the opening.
    #[inline]
    pub fn number(&mut self, cell: usize, point: &[f64]) -> usize {
        if self.numbers.is_empty() {
            return cell;
        }
        let split = self.cells.get_mut(&cell).filter(|_| !point.is_empty());
        let label = split.map_or(0, |split| split.route(point).0);
        self.number_of(cell, label)
    }

    fn number_of(&mut self, cell: usize, label: u32) -> usize {
        match self.numbers.len() {
            0 => cell,
            next => *self.numbers.entry((cell, label)).or_insert(next),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Rng;

    /// The optimum of each of so many results, which all lie in one cell.
    fn optima(resolution: &mut Resolution, runs: usize, draw: impl Fn(&mut Rng) -> Vec<f64>) -> Vec<usize> {
        let (mut rng, mut optima) = (Rng::stream(1, 0), Vec::new());
        for _ in 0..runs {
            match resolution.place(0, &draw(&mut rng), f64::NAN) {
                Placing::At(optimum) => optima.push(optimum),
                Placing::Recount(runs) => optima = runs.into_iter().map(|run| run.0).collect(),
            }
        }
        optima
    }

    fn found(draw: impl Fn(&mut Rng) -> Vec<f64>) -> usize {
        optima(&mut Resolution::new(Remedy::Split, false), 300, draw).into_iter().max().unwrap() + 1
    }

    /// One of three places that are a millionth apart, with a thousandth of that as noise.
    fn of_three(rng: &mut Rng) -> f64 {
        1.234e-6 * (1.0 + rng.below(3) as f64 + 1e-3 * rng.unit())
    }

    #[test]
    fn tight_groups_are_optima_on_any_axis() {
        assert_eq!(found(|rng| vec![of_three(rng)]), 3);
        assert_eq!(found(|rng| vec![1e-6 * rng.unit(), of_three(rng)]), 3);
        assert_eq!(found(|rng| vec![of_three(rng), of_three(rng)]), 9);
    }

    #[test]
    fn noise_and_rounding_are_one_optimum() {
        assert_eq!(found(|rng| vec![1.5 + 1e-6 * rng.unit()]), 1);
        assert_eq!(found(|rng| vec![10f64.powf(-30.0 + 22.0 * rng.unit())]), 1);
        assert_eq!(found(|rng| vec![(1_500_000 + rng.below(3)) as f64 / 1e6]), 1);
        assert_eq!(found(|rng| vec![78.85 * (1.0 + f64::EPSILON * rng.below(9) as f64)]), 1);
    }

    #[test]
    fn optima_are_numbered_in_order_of_discovery() {
        let mut seen = 0;
        for optimum in optima(&mut Resolution::new(Remedy::Split, false), 300, |rng| vec![of_three(rng)]) {
            assert!(optimum <= seen);
            seen = seen.max(optimum + 1);
        }
    }

    #[test]
    fn a_tolerance_that_was_given_is_only_reported() {
        let mut resolution = Resolution::new(Remedy::Report, false);
        assert_eq!(optima(&mut resolution, 300, |rng| vec![of_three(rng)]), [0; 300]);
        assert!(resolution.is_too_coarse() && !resolution.has_split());
    }

    #[test]
    fn after_the_opening_a_result_joins_a_group_or_founds_one() {
        let mut resolution = Resolution::new(Remedy::Split, false);
        optima(&mut resolution, OPENING_RUNS, |rng| vec![of_three(rng)]);
        assert!(!resolution.is_open());
        let [known, new, again] = [1.234e-6, 9e-6, 9e-6].map(|at| resolution.number(0, &[at]));
        assert!(known < 3 && (new, again) == (3, 3));
    }
}
