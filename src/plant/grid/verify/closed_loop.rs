//! The closed loop on a grid, as a graph.
//!
//! A *position* is a state of the controller, a state of the monitor and a cell, and a *layer* is
//! the positions that differ only in the cell. An edge leads to a box of cells in one layer. A
//! fault may be the fault of a loose box, so the boxes to blame are made again with more effort,
//! and the fault stands only if they can't be improved.

use super::holds::Passage;
use super::images::{ImageId, Images, indices};
use super::moves::{Cause, Fault, Moves, State};
use crate::base::cycles::{ENDLESS, components, heights};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::ltl::{Colours, Hold, Standing};
use crate::plant::grid::problem::Model;
use rustc_hash::FxHashMap;

const UNSEEN: u32 = u32::MAX;
/// Stands for a position's number until it gets one.
const QUEUED: u32 = u32::MAX - 1;

struct Layer {
    state: State,
    /// The number of each cell's position.
    positions: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Position {
    layer: u32,
    cell: u32,
}

#[derive(Clone, Copy)]
struct Edge {
    source: u32,
    layer: u32,
    image: ImageId,
    /// The state that the monitor enters, and the colours on the way there.
    entered: u32,
    colours: Colours,
    /// For how many of the move's samples the goals may still be unmet.
    delay: u32,
    fate: Fate,
}

/// What becomes of a run on an edge.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    GoesOn,
    /// Inside a hold, the formula is settled, or is met for ever.
    Ends,
    LeavesGrid,
    Violates,
    Idles,
}

/// Some edges that are to blame unless their boxes are too loose.
struct Suspects {
    /// Not empty. The first is the one to report.
    edges: Vec<usize>,
    cause: Cause,
}

impl Suspects {
    fn of(edges: Vec<usize>, cause: Cause) -> Option<Self> {
        (!edges.is_empty()).then_some(Self { edges, cause })
    }
}

pub struct ClosedLoop<'a> {
    model: &'a Model,
    moves: Moves<'a>,
    images: Images<'a>,
    watch: &'a Watch,
    layers: Vec<Layer>,
    layer_of: FxHashMap<State, u32>,
    positions: Vec<Position>,
    /// A position's edges start here, and end at the next one's.
    firsts: Vec<usize>,
    edges: Vec<Edge>,
    /// By position.
    faults: FxHashMap<usize, Fault>,
}

impl<'a> ClosedLoop<'a> {
    pub fn new(model: &'a Model, moves: Moves<'a>, images: Images<'a>, watch: &'a Watch) -> Self {
        Self {
            model,
            moves,
            images,
            watch,
            layers: Vec::new(),
            layer_of: FxHashMap::default(),
            positions: Vec::new(),
            firsts: Vec::new(),
            edges: Vec::new(),
            faults: FxHashMap::default(),
        }
    }

    pub fn positions(&self) -> usize {
        self.positions.len()
    }

    /// A cell in which something goes wrong, even with the tightest boxes. Runs begin in the cells
    /// `starts`, and must meet their goals by the sample `deadline`.
    pub fn fault(
        &mut self,
        starts: &[usize],
        deadline: Option<usize>,
    ) -> Result<Option<(usize, Fault)>> {
        loop {
            self.explore(starts)?;
            let first_faulty = self.faults.keys().copied().min();
            if let Some(start) = first_faulty.filter(|&position| position < starts.len()) {
                return Ok(Some((starts[start], self.faults[&start])));
            }
            let Some(Suspects { edges, cause }) = self.suspects(deadline)? else {
                return Ok(None);
            };
            let images = edges.iter().map(|&edge| self.edges[edge].image).collect();
            if !self.images.tighten(images)? {
                let edge = &self.edges[edges[0]];
                let input = Some(self.images.plant(edge.image).input);
                let cell = self.positions[edge.source as usize].cell;
                return Ok(Some((cell as usize, Fault { input, cause })));
            }
        }
    }

    fn suspects(&self, deadline: Option<usize>) -> Result<Option<Suspects>> {
        for (fate, cause) in [
            (Fate::Violates, Cause::ViolationInHold),
            (Fate::Idles, Cause::Cycle),
        ] {
            let edges = (0..self.edges.len()).filter(|&at| self.edges[at].fate == fate);
            if let Some(found) = Suspects::of(edges.collect(), cause) {
                return Ok(Some(found));
            }
        }
        if let Some(found) = self.escapes()? {
            return Ok(Some(found));
        }
        if let Some(found) = self.rejected_cycles()? {
            return Ok(Some(found));
        }
        deadline.map_or(Ok(None), |deadline| self.delays(deadline))
    }

    fn layer(&mut self, state: State) -> u32 {
        *self.layer_of.entry(state).or_insert_with(|| {
            let positions = vec![UNSEEN; self.model.cells()];
            self.layers.push(Layer { state, positions });
            self.layers.len() as u32 - 1
        })
    }

    /// Finds all that can be reached from `starts`, which become the first positions. It goes in
    /// waves, so that each wave's boxes are made in parallel.
    fn explore(&mut self, starts: &[usize]) -> Result<()> {
        self.layers.clear();
        self.layer_of.clear();
        self.positions.clear();
        self.firsts.clear();
        self.edges.clear();
        self.faults.clear();
        let layer = self.layer(self.moves.start());
        let cells = starts.iter().map(|&cell| cell as u32);
        let mut wave: Vec<Position> = cells.map(|cell| Position { layer, cell }).collect();
        while !wave.is_empty() {
            let first_edge = self.edges.len();
            for position in wave {
                self.add(position)?;
            }
            self.images.enclose_new()?;
            self.follow_holds(first_edge)?;
            wave = self.unseen_successors(first_edge)?;
        }
        let mut edge = 0;
        for position in 0..=self.positions.len() {
            while self
                .edges
                .get(edge)
                .is_some_and(|edge| (edge.source as usize) < position)
            {
                edge += 1;
            }
            self.firsts.push(edge);
        }
        Ok(())
    }

    /// Replaces each new edge of a hold, which so far has only its first sample, by one for each
    /// way in which the hold can go on.
    fn follow_holds(&mut self, first_edge: usize) -> Result<()> {
        for (at, edge) in self.edges.split_off(first_edge).into_iter().enumerate() {
            self.check_now_and_then(at)?;
            let plant = self.images.plant(edge.image);
            if plant.hold == Hold::ONE {
                self.edges.push(edge);
                continue;
            }
            let cell = self.positions[edge.source as usize].cell as usize;
            let Some(inside) = self.images.inside(edge.image, cell) else {
                self.edges.push(Edge {
                    fate: Fate::LeavesGrid,
                    ..edge
                });
                continue;
            };
            match self
                .moves
                .passage(edge.entered as usize, plant.input, plant.hold, &inside)?
            {
                Passage::Violates => self.edges.push(Edge {
                    fate: Fate::Violates,
                    ..edge
                }),
                Passage::Idles => self.edges.push(Edge {
                    fate: Fate::Idles,
                    ..edge
                }),
                Passage::Ends(ends) => self.end_hold(edge, plant.hold, &ends),
            }
        }
        Ok(())
    }

    fn end_hold(&mut self, first: Edge, hold: Hold, ends: &[(usize, Colours)]) {
        let Hold::For(samples) = hold else {
            let delay = if first.delay > 0 { ENDLESS } else { 0 };
            return self.edges.push(Edge {
                fate: Fate::Ends,
                delay,
                ..first
            });
        };
        for &(entered, colours) in ends {
            let standing = self.moves.monitor().standings()[entered];
            let mut edge = Edge {
                entered: entered as u32,
                colours,
                delay: first.delay * (samples as u32 - u32::from(standing != Standing::Pending)),
                fate: Fate::Ends,
                ..first
            };
            if standing.is_open() {
                let state = self.layers[first.layer as usize].state;
                edge.layer = self.layer(self.moves.with_monitor_in(state, entered));
                edge.fate = Fate::GoesOn;
            }
            self.edges.push(edge);
        }
    }

    /// Numbers `position`, and adds its edges or its fault.
    fn add(&mut self, position: Position) -> Result<()> {
        let source = self.positions.len();
        self.check_now_and_then(source)?;
        let layer = &mut self.layers[position.layer as usize];
        layer.positions[position.cell as usize] = source as u32;
        self.positions.push(position);
        let cell = &indices(self.model, position.cell as usize)[..self.model.axes.len()];
        match self.moves.from(layer.state, cell)? {
            Err(fault) => drop(self.faults.insert(source, fault)),
            Ok(moves) => {
                for onward in moves {
                    let monitor = self.moves.monitor();
                    let edge = Edge {
                        colours: monitor.colours()[onward.entered],
                        delay: u32::from(monitor.standings()[onward.entered] == Standing::Pending),
                        fate: Fate::GoesOn,
                        source: source as u32,
                        layer: self.layer(onward.next),
                        image: self.images.request(cell, onward.action),
                        entered: onward.entered as u32,
                    };
                    self.edges.push(edge);
                }
            }
        }
        Ok(())
    }

    fn unseen_successors(&mut self, first_edge: usize) -> Result<Vec<Position>> {
        let mut found = Vec::new();
        for at in first_edge..self.edges.len() {
            self.check_now_and_then(at)?;
            let edge = &self.edges[at];
            if edge.fate != Fate::GoesOn {
                continue;
            }
            let source = self.positions[edge.source as usize].cell as usize;
            let numbers = &mut self.layers[edge.layer as usize].positions;
            self.images.each_successor(edge.image, source, |cell| {
                if numbers[cell] == UNSEEN {
                    numbers[cell] = QUEUED;
                    found.push(Position {
                        layer: edge.layer,
                        cell: cell as u32,
                    });
                }
            });
        }
        Ok(found)
    }

    fn check_now_and_then(&self, count: usize) -> Result<()> {
        if count.is_multiple_of(1024) {
            self.watch.check()?;
        }
        Ok(())
    }

    /// Gives `visit` each position that `edge` can lead to. False if it may leave the grid.
    fn each_target(&self, edge: &Edge, mut visit: impl FnMut(usize)) -> bool {
        if edge.fate != Fate::GoesOn {
            return edge.fate != Fate::LeavesGrid;
        }
        let source = self.positions[edge.source as usize].cell as usize;
        let numbers = &self.layers[edge.layer as usize].positions;
        self.images
            .each_successor(edge.image, source, |cell| visit(numbers[cell] as usize))
    }

    /// Appends the positions that the `allowed` edges of `position` can lead to.
    fn targets(&self, position: usize, allowed: impl Fn(&Edge) -> bool, list: &mut Vec<u32>) {
        for edge in &self.edges[self.firsts[position]..self.firsts[position + 1]] {
            if allowed(edge) {
                self.each_target(edge, |target| list.push(target as u32));
            }
        }
    }

    /// The edges that may leave the grid, or lead to a position with a fault.
    fn escapes(&self) -> Result<Option<Suspects>> {
        let mut is_faulty = vec![false; self.positions.len()];
        for &position in self.faults.keys() {
            is_faulty[position] = true;
        }
        let mut found = Vec::new();
        for (at, edge) in self.edges.iter().enumerate() {
            self.check_now_and_then(at)?;
            let mut meets_fault = false;
            let stays = self.each_target(edge, |target| meets_fault |= is_faulty[target]);
            if meets_fault || !stays {
                found.push(at);
            }
        }
        Ok(Suspects::of(found, Cause::Escape))
    }

    /// The edges of the components in which the monitor rejects some cycle.
    fn rejected_cycles(&self) -> Result<Option<Suspects>> {
        let mut found = Vec::new();
        for (avoided, recurring) in self.moves.monitor().acceptance().negated().terms()? {
            found.extend(self.cycles(avoided, recurring)?);
        }
        Ok(Suspects::of(found, Cause::Cycle))
    }

    /// The edges of the cycles that have all of the colours `recurring`, and none of `avoided`.
    fn cycles(&self, avoided: Colours, recurring: Colours) -> Result<Vec<usize>> {
        let allowed = |edge: &Edge| edge.colours & avoided == 0;
        let colours = self.edges.iter().filter(|edge| allowed(edge));
        let all = colours.map(|edge| edge.colours).reduce(|a, b| a | b);
        if all.is_none_or(|all| recurring & !all != 0) {
            return Ok(Vec::new());
        }
        let component = components(self.positions.len(), self.watch, |position, list| {
            self.targets(position, allowed, list)
        })?;
        let mut inner = Vec::new();
        let mut seen = FxHashMap::<u32, Colours>::default();
        for (at, edge) in self.edges.iter().enumerate() {
            self.check_now_and_then(at)?;
            let own = component[edge.source as usize];
            let mut returns = false;
            if allowed(edge) {
                self.each_target(edge, |target| returns |= component[target] == own);
            }
            if returns {
                *seen.entry(own).or_default() |= edge.colours;
                inner.push(at);
            }
        }
        inner.retain(|&at| recurring & !seen[&component[self.edges[at].source as usize]] == 0);
        Ok(inner)
    }

    /// The edges of the runs that have not met their goals at the sample `deadline`.
    fn delays(&self, deadline: usize) -> Result<Option<Suspects>> {
        let moves_to_go = heights(self.positions.len(), self.watch, |position, list| {
            self.targets(position, |edge| self.waits(edge), list)
        })?;
        // A waiting edge lowers the moves to go, so it leads to a later position in this order.
        let mut order: Vec<usize> = (0..self.positions.len()).collect();
        order.sort_by_key(|&position| std::cmp::Reverse(moves_to_go[position]));
        let mut to_go = moves_to_go;
        for (done, &position) in order.iter().rev().enumerate() {
            self.check_now_and_then(done)?;
            for edge in &self.edges[self.firsts[position]..self.firsts[position + 1]] {
                to_go[position] = to_go[position].max(self.samples_to_go(edge, &to_go));
            }
        }
        let is_late = |steps: u32| steps == ENDLESS || steps as usize > deadline;
        let Some(worst) = to_go.iter().copied().max().filter(|&worst| is_late(worst)) else {
            return Ok(None);
        };
        let mut latest_arrival = vec![0_u32; order.len()];
        let mut found = Vec::new();
        for (done, position) in order.into_iter().enumerate() {
            self.check_now_and_then(done)?;
            let arrival = latest_arrival[position];
            for at in self.firsts[position]..self.firsts[position + 1] {
                let edge = &self.edges[at];
                if self.waits(edge) {
                    let next = arrival.saturating_add(edge.delay);
                    self.each_target(edge, |target| {
                        latest_arrival[target] = latest_arrival[target].max(next)
                    });
                }
                if edge.delay > 0
                    && is_late(arrival.saturating_add(self.samples_to_go(edge, &to_go)))
                {
                    found.push(at);
                }
            }
        }
        let steps = (worst != ENDLESS).then_some(worst as usize);
        Ok(Suspects::of(found, Cause::Late { steps, deadline }))
    }

    /// Whether the goals are still unmet at the end of `edge`.
    fn waits(&self, edge: &Edge) -> bool {
        self.moves.monitor().standings()[edge.entered as usize] == Standing::Pending
    }

    /// The most samples until the goals are met by way of `edge`, given those from its targets.
    fn samples_to_go(&self, edge: &Edge, to_go: &[u32]) -> u32 {
        let mut after = 0;
        if self.waits(edge) {
            self.each_target(edge, |target| after = after.max(to_go[target]));
        }
        edge.delay.saturating_add(after)
    }
}
