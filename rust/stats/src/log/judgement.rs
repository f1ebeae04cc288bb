//! Everything that one group of a log shows, as of its last row.

use super::Group;
use crate::estimators::Frequencies;
use crate::order::Disorder;
use crate::rules::Reason;
use crate::summary::{self, Summary};
use crate::symptoms::Symptoms;
use crate::{Counter, Result, Settings, Status, bootstrap, bounds, require, tails};

/// The bootstrap takes a thousand draws for each run of a rare optimum.
const MAX_BOOTSTRAP_RUNS: u64 = 100_000_000;

/// How to judge a group.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// For the bootstrap, and for shuffling rows that have lost their order.
    pub seed: u64,
    /// The bootstrap runs if it is given this way to be called off.
    pub bootstrap: Option<&'a (dyn Fn() -> bool + Sync)>,
    /// Whether the log will be judged again with more rows, and so under another shuffle.
    pub is_growing: bool,
    /// Whether a column says in which order the runs were made.
    pub has_stated_order: bool,
    /// The best value of the rows that wait behind a missing run. NaN stands for none.
    pub waiting_best: f64,
}

/// The answer for one group.
pub struct Judgement {
    /// Its verdict says where a live search would have stopped.
    pub status: Status,
    /// Why the rule holds at the last row. It is empty if it does not.
    pub reasons: Vec<Reason>,
    /// Whether the rows had no order, so that the counter was given a random one.
    pub is_shuffled: bool,
    /// How those rows were sorted, unless they were counts.
    pub sorting: Option<Disorder>,
    /// The estimates.
    pub summary: Summary,
    /// What suggests that the wrong thing was counted.
    pub symptoms: Symptoms,
    /// A rough count of the further runs that the rule needs.
    pub runs_needed: Option<f64>,
    /// The counter itself.
    pub counter: Counter,
}

impl Group {
    /// Judges the rows that were read.
    pub fn judge(self, request: Request) -> Result<Judgement> {
        let (failed, settings) = (self.counter.census().failed(), *self.counter.settings());
        require!(self.runs().max(failed) <= tails::MAX_RUNS, "the counts add up to more than 10^12 runs");
        let sorting = self.counter.census().order().tidy();
        // Rows that only ever improve may be the best so far, which no shuffle turns into runs.
        let only_improves = sorting == Some(Disorder::Sorted) && self.counter.best().steps().len() > 1;
        let is_not_runs = only_improves && (request.has_stated_order || request.is_growing);
        let deck = self.deck.filter(|_| self.has_counts || (sorting.is_some() && !is_not_runs));
        let mut counter = self.counter;
        if let Some(deck) = &deck {
            let order_may_change = request.is_growing;
            counter = counter.afresh(Settings { checks_order: false, order_may_change, ..settings });
            deck.deal(&mut counter, request.seed);
            counter.count_failures(failed, self.failed_best);
        }
        counter.offer(request.waiting_best);
        let status = counter.status()?;

        let mut summary = summary::of(counter.census(), counter.best().hits())?;
        if deck.is_none() && status.runs > 0 && !status.disorder.is_some_and(Disorder::spoils_all_bounds) {
            let bound = bounds::first_repeat_bound(counter.census().first_repeat(), settings.risk)?;
            summary.counts.push(("first_repeat_bound", bound));
        }
        match request.bootstrap.filter(|_| status.runs <= MAX_BOOTSTRAP_RUNS) {
            Some(give_up) => {
                let frequencies = Frequencies::from_hits(counter.census().hits());
                let estimate = bootstrap::estimate(&frequencies, request.seed, give_up);
                summary.figures.extend(estimate.map(|estimate| ("bootstrap".into(), estimate)));
            }
            None => {
                summary.gaps.push("bootstrap: not computed; on large input it has to be asked for".into())
            }
        }
        let reasons = reasons_at_last_row(&mut counter);
        Ok(Judgement {
            runs_needed: if reasons.is_empty() { counter.forecast() } else { Some(0.0) },
            reasons,
            is_shuffled: deck.is_some(),
            sorting,
            status,
            summary,
            symptoms: Symptoms::of(&counter, &self.first_point, self.points_vary),
            counter,
        })
    }
}

/// A rule of the caller's may hold at one run only, and makes no claim that later rows could overturn.
fn reasons_at_last_row(counter: &mut Counter) -> Vec<Reason> {
    match counter.verdict() {
        Some(verdict) if verdict.reasons.iter().all(|reason| matches!(reason, Reason::Custom(_))) => {
            verdict.reasons.clone()
        }
        _ if counter.census().runs() == 0 => Vec::new(),
        _ => counter.reasons_now().unwrap_or_default(),
    }
}
