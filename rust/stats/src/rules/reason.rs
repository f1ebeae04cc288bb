//! Why a search stopped.

macro_rules! reasons {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// One reason for a stop. A rule that combines others can give several.
        #[derive(Debug, Clone, PartialEq, Eq)]
        pub enum Reason {
            $($(#[$doc])* $variant,)*
            /// A rule of the caller's, with its name.
            Custom(String),
        }

        impl Reason {
            /// The name that users see, and that databases store.
            pub fn name(&self) -> &str {
                match self {
                    $(Self::$variant => $name,)*
                    Self::Custom(name) => name,
                }
            }

            /// The inverse of [`Self::name`].
            pub fn from_name(name: &str) -> Self {
                match name {
                    $($name => Self::$variant,)*
                    _ => Self::Custom(name.to_owned()),
                }
            }
        }
    };
}

reasons! {
    /// The rule "all" held.
    BoundReached = "bound_reached",
    /// The best value was repeated often enough.
    BestConfirmed = "best_confirmed",
    /// The unseen mass is within its target.
    UnseenMass = "unseen_mass",
    /// Every large basin has been found.
    AllBasins = "all_basins",
    /// One more run is unlikely to be better.
    NoBetter = "no_better",
    /// The Bayesian estimate of the total rounds to the number found.
    BoenderRinnooyKan = "boender_rinnooy_kan",
    /// The runs asked for were made.
    MaxRuns = "max_runs",
    /// The time ran out.
    TimeLimit = "time_limit",
    /// The target value was reached.
    Target = "target",
    /// The budget of runs ended first.
    Budget = "budget",
    /// The optima filled the memory allowed.
    Memory = "memory",
    /// No run succeeded.
    AllFailed = "all_failed",
    /// The user pressed Ctrl-C.
    Interrupted = "interrupted",
    /// The user's code raised an exception.
    Error = "error",
    /// The best did not repeat, so the search goes on with longer runs and a new census.
    Lengthened = "lengthened",
    /// There were no more results to read.
    EndOfInput = "end_of_input",
}

impl Reason {
    /// Whether it rests on a bound on the unseen mass.
    pub fn is_about_unseen_mass(&self) -> bool {
        matches!(self, Self::BoundReached | Self::UnseenMass)
    }

    /// Whether a statistical rule held, rather than a limit or an event.
    pub fn makes_a_claim(&self) -> bool {
        use Reason::{AllBasins, BestConfirmed, BoundReached, NoBetter, UnseenMass};
        matches!(self, BoundReached | BestConfirmed | UnseenMass | AllBasins | NoBetter)
    }
}
