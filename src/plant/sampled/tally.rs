//! How many starts win.

#[derive(Clone, Copy, Debug)]
pub struct Tally {
    pub winning: f64,
    pub initial: Option<InitialTally>,
    /// Whether a start that matters wins only by a false assumption that the environment didn't
    /// choose.
    pub is_vacuous: bool,
}

/// The starts that meet `[initial]`.
#[derive(Clone, Copy, Debug)]
pub struct InitialTally {
    pub all: f64,
    pub losing: f64,
}

impl Tally {
    /// Those that matter: the initial ones that win or, if none are given, all that do.
    pub fn starts(self) -> f64 {
        self.initial
            .map_or(self.winning, |initial| initial.all - initial.losing)
    }

    pub fn is_realizable(self) -> bool {
        self.initial
            .map_or(self.winning > 0.0, |initial| initial.losing == 0.0)
    }
}
