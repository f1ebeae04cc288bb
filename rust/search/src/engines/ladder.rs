//! The stages of a search that chooses for itself: which engine each takes, and for how long.
//!
//! Short runs can settle on a near miss, and reach it often enough to confirm it. Where runs are cheap
//! and the space is large, the first stages are therefore only trials, which raise the value to reach.
//! Nothing here looks at a clock, so a seed gives one result on any machine.

use super::{Engine, Method};

/// Each level's runs are this many times as long as those of the level before.
const GROWTH: u64 = 3;
/// Sprints start at about this many sweeps, and each is this many times as long as the last. They then
/// add a third to the first usual stage, and give an early answer. Neither number was tuned.
const FEWEST_SWEEPS: u64 = 30;
const SPRINT_GROWTH: u64 = 4;
/// The logarithms of the sizes of space from which one level, and then a second, is needed to confirm.
/// They are about 30 and 64 bits. Below them, a usual run of some milliseconds covers enough.
/// They were set by that reasoning, and not by tuning.
const LARGE: [f64; 2] = [21.0, 45.0];

/// An engine that makes many runs for the price of one would confirm by a single batch. This ratio takes
/// about 120 hits. It was chosen on Gset's G22, whose best value is 40 times rarer than the next.
const RATIO_OF_CHEAP_RUNS: f64 = 0.04;
/// No run is longer than this.
pub const MOST_STEPS: u64 = 10u64.pow(15);
/// Up to this many bits, a step of tabu search is cheap although it looks at them all.
pub(super) const MOST_BITS_FOR_TABU: usize = 200;

/// The engines that suit a problem.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Repertoire {
    /// Each is tried once, at its usual length. The first is the one to take if there are no stages.
    pub opening: Vec<Method>,
    /// These then take turns, and their runs grow with each round.
    pub rotation: Vec<Method>,
    /// Whether a move costs so little that some seconds hold many runs.
    pub is_cheap: bool,
}

impl Repertoire {
    /// One engine, whose runs may be costly.
    pub fn only(method: Method) -> Self {
        Self { opening: vec![method], rotation: vec![method], is_cheap: false }
    }

    /// A favourite, and an engine of another character that gets one try.
    pub fn mainly(favourite: Method, other: Method) -> Self {
        Self::cheap(&[favourite, other], &[favourite])
    }

    /// For so many bits with no known structure. Annealing gets further on larger problems.
    pub fn for_bits(bits: usize) -> Self {
        if bits > MOST_BITS_FOR_TABU {
            Self::mainly(Method::Anneal, Method::Tabu)
        } else {
            Self::mainly(Method::Tabu, Method::Anneal)
        }
    }

    /// Of engines whose moves cost little.
    pub fn cheap(opening: &[Method], rotation: &[Method]) -> Self {
        Self { opening: opening.to_vec(), rotation: rotation.to_vec(), is_cheap: true }
    }
}

/// One stage. It ends when fewer than one of its runs in `one_in` have reached the best of all stages.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rung {
    /// The length of its runs.
    pub steps: u64,
    /// The runs from one look at the hits to the next.
    pub look_every: u64,
    /// It is 0 for a trial, which ends at its first look and may not confirm.
    pub one_in: u64,
    /// It takes one in this many parts of the risk. All stages together take no more than the whole.
    pub risk_parts: u64,
    /// The largest better ratio at which it may confirm, whatever the rule allows.
    pub most_ratio: f64,
}

/// All the stages for one problem.
#[derive(Debug, Clone)]
pub struct Ladder {
    repertoire: Repertoire,
    /// The number of stages before the opening, whose runs are shorter than usual.
    sprints: usize,
    /// The number of stages that are trials, the sprints included.
    trials: usize,
    /// The logarithm of the number of points.
    ln_size: f64,
}

impl Ladder {
    /// For a space whose size has this logarithm. `usual_steps` are those of the first engine.
    pub fn new(repertoire: Repertoire, ln_size: f64, usual_steps: u64) -> Self {
        let levels = LARGE.partition_point(|&large| large <= ln_size);
        if levels == 0 || !repertoire.is_cheap {
            return Self { repertoire, sprints: 0, trials: 0, ln_size };
        }
        // Only an annealing has nothing to show before its end.
        let sprints = match repertoire.opening[0] {
            Method::Anneal => (usual_steps / FEWEST_SWEEPS).max(1).ilog(SPRINT_GROWTH) as usize,
            _ => 0,
        };
        let trials = sprints + repertoire.opening.len() + levels * repertoire.rotation.len() - 1;
        Self { repertoire, sprints, trials, ln_size }
    }

    /// The engine of the stage of this number, from 0.
    pub fn method(&self, number: usize) -> Method {
        self.method_and_level(number).0
    }

    fn method_and_level(&self, number: usize) -> (Method, usize) {
        let Repertoire { opening, rotation, .. } = &self.repertoire;
        let after_sprints = number.saturating_sub(self.sprints);
        match after_sprints.checked_sub(opening.len()) {
            None => (opening[after_sprints], 0),
            Some(turn) => (rotation[turn % rotation.len()], turn / rotation.len() + 1),
        }
    }

    /// That stage, where `engine` is the one that [`Self::method`] names.
    pub fn rung(&self, number: usize, engine: &dyn Engine) -> Rung {
        let level = self.method_and_level(number).1;
        let shortening = SPRINT_GROWTH.pow(self.sprints.saturating_sub(number) as u32);
        let growth = GROWTH.saturating_pow(level as u32) as f64 / shortening as f64;
        // While runs are short, half of them must reach the best. With trials, a stage also gives up
        // soon, so that most of the time goes to the longest runs.
        let (look_every, one_in) = match (self.trials, level) {
            (0, ..=2) => (32, 2),
            (0, _) => (32, 20),
            _ if number < self.trials => (2, 0),
            (_, ..=3) => (4, 2),
            _ => (4, 3),
        };
        let rung = Rung {
            steps: ((engine.usual_steps() as f64 * growth) as u64).min(MOST_STEPS),
            // Two threads each make a whole group of lanes before the first look.
            look_every: u64::max(look_every, 2 * engine.lanes() as u64),
            one_in,
            risk_parts: self.risk_parts(number) as u64,
            most_ratio: if engine.lanes() > 1 && self.trials > 0 {
                RATIO_OF_CHEAP_RUNS
            } else {
                f64::INFINITY
            },
        };
        // Runs with more steps than there are points have failed to repeat the best, so their moves cannot
        // lead there, as in a table with gaps. Only more starts can: the last stage has the shortest runs.
        let is_last = level > 3 && ((rung.steps / GROWTH) as f64).ln() >= self.ln_size;
        if is_last { Rung { steps: 1, look_every: u64::MAX, ..rung } } else { rung }
    }

    /// The trials, if there are any, share a third of the risk. Of the rest, stage s after them takes
    /// 1 / ((s + 1) (s + 2)).
    fn risk_parts(&self, number: usize) -> usize {
        match number.checked_sub(self.trials) {
            None => 3 * self.trials,
            Some(stage) if self.trials == 0 => (stage + 1) * (stage + 2),
            Some(stage) => (stage + 1) * (stage + 2) / 2 * 3,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Control;
    use Method::{Anneal, Penalties, Tabu};
    use optcensus_stats::random::Rng;

    /// An engine with so many lanes, whose usual length is 1600.
    struct Lanes(usize);

    impl Engine for Lanes {
        fn lanes(&self) -> usize {
            self.0
        }

        fn usual_steps(&self) -> u64 {
            1600
        }

        fn improve(&self, _: u64, _: &mut [u32], _: &mut [Rng], _: &Control) {}
    }

    /// The engine and the growth of each stage, up to the first that may confirm.
    fn until_it_may_confirm(repertoire: Repertoire, ln_size: f64) -> Vec<(Method, f64)> {
        let ladder = Ladder::new(repertoire, ln_size, 1000);
        let trials = (0..).take_while(|&number| ladder.rung(number, &Lanes(1)).one_in == 0).count();
        let growth = |number| ladder.rung(number, &Lanes(1)).steps as f64 / 1600.0;
        (0..=trials).map(|number| (ladder.method(number), growth(number))).collect()
    }

    #[test]
    fn a_large_space_gets_longer_runs_of_every_engine_before_any_may_confirm() {
        assert_eq!(
            until_it_may_confirm(Repertoire::cheap(&[Tabu], &[Tabu, Penalties]), 100.0),
            [(Tabu, 1.0), (Tabu, 3.0), (Penalties, 3.0), (Tabu, 9.0), (Penalties, 9.0)]
        );
        assert_eq!(
            until_it_may_confirm(Repertoire::mainly(Tabu, Anneal), 30.0),
            [(Tabu, 1.0), (Anneal, 1.0), (Tabu, 3.0)]
        );
    }

    #[test]
    fn a_tiny_space_or_a_costly_objective_may_confirm_at_once() {
        assert_eq!(until_it_may_confirm(Repertoire::mainly(Tabu, Anneal), 10.0), [(Tabu, 1.0)]);
        assert_eq!(until_it_may_confirm(Repertoire::only(Tabu), 100.0), [(Tabu, 1.0)]);
    }

    #[test]
    fn a_tiny_space_gets_the_other_engine_if_the_first_does_not_repeat_its_best() {
        assert_eq!(Ladder::new(Repertoire::mainly(Anneal, Tabu), 10.0, 1000).method(1), Tabu);
    }

    #[test]
    fn an_annealing_opens_with_sprints() {
        assert_eq!(
            until_it_may_confirm(Repertoire::mainly(Anneal, Tabu), 30.0),
            [(Anneal, 0.0625), (Anneal, 0.25), (Anneal, 1.0), (Tabu, 1.0), (Anneal, 3.0)]
        );
    }

    #[test]
    fn the_stages_take_nearly_all_of_the_risk_and_no_more() {
        for ln_size in [10.0, 30.0, 100.0] {
            let ladder = Ladder::new(Repertoire::mainly(Anneal, Tabu), ln_size, 1000);
            let taken: f64 = (0..1000).map(|number| 1.0 / ladder.risk_parts(number) as f64).sum();
            assert!((0.99..1.0).contains(&taken));
        }
    }

    #[test]
    fn runs_that_come_in_batches_face_a_stricter_test_in_a_large_space() {
        let rung = |ln_size, lanes| {
            Ladder::new(Repertoire::mainly(Anneal, Tabu), ln_size, 1000).rung(9, &Lanes(lanes))
        };
        assert_eq!((rung(100.0, 32).most_ratio, rung(100.0, 32).look_every), (RATIO_OF_CHEAP_RUNS, 64));
        assert_eq!([rung(100.0, 1).most_ratio, rung(10.0, 32).most_ratio], [f64::INFINITY; 2]);
    }

    #[test]
    fn runs_stop_growing_once_they_are_longer_than_the_space_is_large() {
        let last_level = |points: f64| {
            let ladder = Ladder::new(Repertoire::only(Tabu), points.ln(), 1000);
            let last = (0..).find(|&number| ladder.rung(number, &Lanes(1)).steps == 1).unwrap();
            assert_eq!(ladder.rung(last, &Lanes(1)).look_every, u64::MAX);
            last
        };
        // The runs of level 5 have 388,800 steps.
        assert_eq!([300.0, 388_000.0, 389_000.0].map(last_level), [4, 6, 7]);
    }

    #[test]
    fn runs_in_a_large_space_never_get_shorter() {
        let ladder = Ladder::new(Repertoire::mainly(Anneal, Tabu), 100.0, 1000);
        assert!((0..1000).map(|number| ladder.rung(number, &Lanes(1)).steps).is_sorted());
    }
}
