//! Builds a rule from the nested tuples that `optcensus.stop` compiles to.

use std::sync::Arc;

use optcensus_stats::census::Census;
use optcensus_stats::rules::{Referee, Rule};
use optcensus_stats::unseen::Certificate;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::risk;
use crate::supervise::Fault;

/// A user's rule that raises an exception ends the search with the reason "error".
pub fn referee(spec: &Bound<'_, PyAny>, fault: &Arc<Fault>) -> PyResult<Referee> {
    let before = Arc::strong_count(fault);
    let rule = build(spec, fault)?;
    if Arc::strong_count(fault) == before {
        return Ok(Referee::new(rule));
    }
    let fault = fault.clone();
    let has_failed = Rule::Custom(Arc::new(move |_: &Census, _| fault.is_raised()));
    Ok(Referee::new(Rule::Any(vec![rule, Rule::Named("error".into(), has_failed.into())])))
}

fn build(spec: &Bound<'_, PyAny>, fault: &Arc<Fault>) -> PyResult<Rule> {
    let item = |index: usize| spec.get_item(index);
    let parts = || item(1)?.try_iter()?.map(|part| build(&part?, fault)).collect::<PyResult<Vec<_>>>();
    Ok(match item(0)?.extract::<String>()?.as_str() {
        "bound" => Rule::BoundReached { risk: risk(item(1)?.extract()?)?, not_before: 0 },
        "unseen" => Rule::UnseenMass(Certificate::new(item(2)?.extract()?, risk(item(1)?.extract()?)?)),
        "at_least" => {
            Rule::AtLeast { risk: risk(item(1)?.extract()?)?, total: item(2)?.extract()?, checked: 0 }
        }
        "runs" => Rule::Runs(item(1)?.extract()?),
        "attempts" => Rule::Attempts(item(1)?.extract()?),
        "seconds" => Rule::Seconds(item(1)?.extract()?),
        "target" => Rule::Target(item(1)?.extract()?),
        "bayesian" => Rule::Bayesian,
        "all" => Rule::All(parts()?),
        "any" => Rule::Any(parts()?),
        "named" => Rule::Named(item(1)?.extract()?, build(&item(2)?, fault)?.into()),
        "custom" => {
            let (rule, fault) = (item(1)?.unbind(), fault.clone());
            Rule::Custom(Arc::new(move |census: &Census, seconds| {
                let state = (census.runs(), census.found(), census.failed(), census.best_value(), seconds);
                fault.call(|py| rule.call1(py, state)?.is_truthy(py)).unwrap_or(false)
            }))
        }
        other => return Err(PyValueError::new_err(format!("unknown rule {other}"))),
    })
}
