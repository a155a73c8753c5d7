//! A controller as an automaton whose labels are text in UPPAAL's language.
//!
//! Names are identifiers, and each label has been parsed as one expression, so neither can escape
//! its place. The controller has clocks but no variables: its edges can reset only those clocks.

/// An integer that is chosen once, before the controller runs.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub low: i32,
    pub high: i32,
}

#[derive(Clone, Debug, Default)]
pub struct Location {
    pub name: String,
    pub invariant: Option<String>,
    pub is_urgent: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Edge {
    pub source: usize,
    pub target: usize,
    /// The edge exists only if these parameters have these values.
    pub switch: Vec<(usize, i32)>,
    /// The parameters that its labels mention. It stands for one edge for each choice of their
    /// values.
    pub mentions: Vec<usize>,
    pub guard: Option<String>,
    /// With its `!` or `?`.
    pub sync: Option<String>,
    pub resets: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Automaton {
    pub parameters: Vec<Parameter>,
    /// The parameters that have been given a value.
    pub constants: Vec<(String, i32)>,
    pub clocks: Vec<String>,
    /// It starts in the first.
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
}

impl Edge {
    fn is_on(&self, values: &[i32]) -> bool {
        self.switch
            .iter()
            .all(|&(parameter, value)| values[parameter] == value)
    }
}

impl Automaton {
    /// The edges that `values` switch on, and the locations that those lead to.
    pub fn instance(&self, values: &[i32]) -> Self {
        // The old number of each location, in the order of a breadth-first search.
        let mut order = vec![0];
        let mut edges = Vec::new();
        let mut source = 0;
        while let Some(&location) = order.get(source) {
            let leaving = self.edges.iter().filter(|edge| edge.source == location);
            for edge in leaving.filter(|edge| edge.is_on(values)) {
                let known = order.iter().position(|&known| known == edge.target);
                let target = known.unwrap_or_else(|| {
                    order.push(edge.target);
                    order.len() - 1
                });
                edges.push(Edge {
                    source,
                    target,
                    switch: Vec::new(),
                    mentions: Vec::new(),
                    ..edge.clone()
                });
            }
            source += 1;
        }
        let is_mentioned = |at: &usize| self.edges.iter().any(|edge| edge.mentions.contains(at));
        let constants = (0..values.len())
            .filter(is_mentioned)
            .map(|at| (self.parameters[at].name.clone(), values[at]));
        Self {
            parameters: Vec::new(),
            constants: constants.collect(),
            clocks: self.clocks.clone(),
            locations: order
                .into_iter()
                .map(|at| self.locations[at].clone())
                .collect(),
            edges,
        }
    }
}
