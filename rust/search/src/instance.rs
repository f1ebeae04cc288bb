//! A problem, together with the engines and the ways of counting that are known to suit it.

use std::sync::{Arc, LazyLock};

use optcensus_stats::Result;

use crate::count::Structure;
use crate::count::interactions::Interactions;
use crate::engines::tuned::{Assignments, Cities, Clauses, Sets, Spins, Vectors};
use crate::engines::{Engine, Family, Generic, Method, Repertoire};
use crate::problems::black_box::{BlackBox, Objective};
use crate::problems::cover::Graph;
use crate::problems::labs::Labs;
use crate::problems::maxsat::{self, Clause};
use crate::problems::nk::Nk;
use crate::problems::qap::Qap;
use crate::problems::quadratic::Form;
use crate::problems::table::Table;
use crate::problems::tsp::Tsp;
use crate::spaces::{Integers, Space};
use crate::{Control, Landscape};

type Lazy<T> = LazyLock<T, Box<dyn FnOnce() -> T + Send>>;

/// What a solver or a count starts from.
pub struct Instance {
    /// The problem itself.
    pub landscape: Arc<dyn Landscape>,
    /// These two may copy the problem, so they are made only when an engine or a count asks for them.
    family: Lazy<Box<dyn Family>>,
    structure: Box<dyn Fn() -> Option<Structure> + Send + Sync>,
}

impl Instance {
    fn new<F: Family + 'static>(
        landscape: Arc<dyn Landscape>,
        family: impl FnOnce() -> F + Send + 'static,
    ) -> Self {
        let family = Lazy::new(Box::new(move || Box::new(family()) as Box<dyn Family>));
        Self { landscape, family, structure: Box::new(|| None) }
    }

    fn with_terms(self, terms: impl Fn() -> Option<Interactions> + Send + Sync + 'static) -> Self {
        Self { structure: Box::new(move || terms().map(Structure::Bits)), ..self }
    }

    /// Low-autocorrelation binary sequences.
    pub fn labs(labs: Labs) -> Self {
        Self::new(Arc::new(labs), || Repertoire::mainly(Method::Tabu, Method::Anneal))
    }

    /// An NK landscape.
    pub fn nk(nk: Nk) -> Self {
        let (bits, nk) = (nk.domain().dimension(), Arc::new(nk));
        Self::new(nk.clone(), move || Repertoire::for_bits(bits)).with_terms(move || Interactions::of_nk(&nk))
    }

    /// Max-Cut, QUBO or an Ising model.
    pub fn quadratic(form: Form) -> Self {
        let form = Arc::new(form);
        let family = Spins(form.clone());
        Self::new(form.clone().into_landscape(), || family).with_terms(move || Interactions::of_form(&form))
    }

    /// A cover, a clique or an independent set.
    pub fn cover(graph: Graph) -> Result<Self> {
        let (landscape, graph) = (graph.landscape()?, Arc::new(graph));
        let for_engines = graph.clone();
        Ok(Self::new(landscape, move || Sets::new(&for_engines))
            .with_terms(move || Interactions::of_form(&graph.form().ok()?)))
    }

    /// Weighted MaxSAT.
    pub fn maxsat(variables: usize, clauses: Vec<Clause>) -> Result<Self> {
        let (landscape, clauses) = (maxsat::landscape(variables, &clauses)?, Arc::new(clauses));
        let for_engines = clauses.clone();
        Ok(Self::new(landscape, move || Clauses::new(variables, &for_engines))
            .with_terms(move || Interactions::of_clauses(variables, &clauses)))
    }

    /// Closed tours.
    pub fn tours(tsp: Tsp) -> Self {
        let distances = tsp.distances().clone();
        let family = Cities(distances.clone());
        let structure = Box::new(move || Structure::of_tours(&distances));
        Self { structure, ..Self::new(Arc::new(tsp), || family) }
    }

    /// A quadratic assignment problem.
    pub fn qap(qap: Qap) -> Self {
        let qap = Arc::new(qap);
        Self::new(qap.clone(), || Assignments(qap))
    }

    /// A table of measured fitness.
    pub fn table(table: Table) -> Self {
        Self::new(Arc::new(table), || Repertoire::only(Method::Iterated))
    }

    /// Any objective over bounded integers, such as the profit of a line.
    pub fn integers(problem: BlackBox<Integers, impl Objective + 'static>) -> Self {
        let family = Vectors { largest: problem.space.largest().to_vec(), maximize: problem.maximize };
        Self::new(Arc::new(problem), || family)
    }

    /// Any objective over another space.
    pub fn black_box(problem: BlackBox<impl Space + 'static, impl Objective + 'static>) -> Self {
        Self::new(Arc::new(problem), || Repertoire::only(Method::Tabu))
    }

    /// The engines to take when the user has no wish.
    pub fn repertoire(&self) -> Repertoire {
        self.family.repertoire()
    }

    /// The family's own kernel for the method if it has one, and else the generic engine.
    pub fn engine(&self, method: Method, control: &Control) -> Result<Arc<dyn Engine>> {
        match self.family.engine(method, &self.landscape, control) {
            Some(engine) => Ok(engine),
            None => Ok(Arc::new(Generic::new(method, self.landscape.clone(), control)?)),
        }
    }

    /// What lets larger instances be counted, if anything does.
    pub fn structure(&self) -> Option<Structure> {
        (self.structure)()
    }
}
