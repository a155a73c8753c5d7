//! Gathers the reasons why there is no controller, or why the one found is of little use.
//!
//! A limit on time or memory that is met here cuts the explanation short, and the answer stands.

use super::diagnosis::diagnose;
use super::game::AbstractPlant;
use super::{Arena, Solution};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::ltl::Requirement;
use crate::plant::grid::explain::impossible;
use crate::plant::grid::explain::play::Player;
use crate::plant::grid::explain::start::LosingStart;
use crate::plant::grid::problem::Axis;
use crate::plant::sampled::defeat::Defeat;
use crate::plant::sampled::explain::{CUT_SHORT, EXPLAINING, lost_parts};
use crate::plant::sampled::tally::Tally;

/// Finding the part of the formula that is lost solves the game again for each.
const MAX_POSITIONS_EXPLAINED: usize = 1 << 25;

#[derive(Default)]
pub struct Explanation {
    pub reasons: Vec<String>,
    /// Whether it is proved that no grid gives a controller.
    pub is_impossible: bool,
    /// A play that the controller loses.
    pub defeat: Option<Defeat>,
}

pub fn explain_loss(
    plant: &AbstractPlant,
    tally: &Tally,
    arena: &Arena,
    solution: Solution,
    watch: &Watch,
) -> Result<Explanation> {
    let mut explanation = Explanation::gather(watch, |explanation, watch| {
        explanation.add_impossibility(plant, watch)?;
        explanation.add_lost_parts(plant, arena, watch)?;
        if explanation.is_impossible {
            return Ok(());
        }
        if wins_only_target(plant, tally, &solution) {
            explanation.add_trivial_region(tally);
        }
        diagnose(plant, tally, &mut explanation.reasons, watch)
    })?;
    watch.optional(EXPLAINING, |watch: &Watch| {
        explanation.add_losing_play(plant, arena, solution, watch)
    })?;
    Ok(explanation)
}

/// Says why a controller wins only where its goal is met already. It has nothing to say of any
/// other controller, or of one that wins from all the initial states that were asked for.
pub fn explain_trivial_win(
    plant: &AbstractPlant,
    tally: &Tally,
    solution: &Solution,
    watch: &Watch,
) -> Result<Explanation> {
    Explanation::gather(watch, |explanation, watch| {
        if plant.labelled.problem.initial.is_none() && wins_only_target(plant, tally, solution) {
            explanation.add_trivial_region(tally);
            diagnose(plant, tally, &mut explanation.reasons, watch)?;
        }
        Ok(())
    })
}

fn wins_only_target(plant: &AbstractPlant, tally: &Tally, solution: &Solution) -> bool {
    solution.steps == Some(0) && tally.winning < plant.labelled.problem.model.cells() as f64
}

impl Explanation {
    /// `explain` adds reasons as it goes, so that a limit loses only what was still to come.
    fn gather(
        watch: &Watch,
        explain: impl FnOnce(&mut Self, &Watch) -> Result<()>,
    ) -> Result<Self> {
        let mut explanation = Self::default();
        let finished =
            watch.optional(EXPLAINING, |watch: &Watch| explain(&mut explanation, watch))?;
        if finished.is_none() {
            explanation.reasons.push(CUT_SHORT.to_owned());
        }
        Ok(explanation)
    }

    fn add_impossibility(&mut self, plant: &AbstractPlant, watch: &Watch) -> Result<()> {
        let proof = impossible::proof(&plant.labelled.problem, plant.labelled.max_memory, watch)?;
        self.is_impossible = proof.is_some();
        self.reasons.extend(proof);
        Ok(())
    }

    fn add_lost_parts(
        &mut self,
        plant: &AbstractPlant,
        arena: &Arena,
        watch: &Watch,
    ) -> Result<()> {
        let problem = &plant.labelled.problem;
        if problem.model.cells() * arena.modes.len() <= MAX_POSITIONS_EXPLAINED {
            let solve = |part: &Requirement| Ok(plant.solve_requirement(part, watch)?.0);
            let parts = lost_parts(&problem.spec.requirement, "cell", solve)?;
            self.reasons.extend(parts);
        }
        Ok(())
    }

    fn add_trivial_region(&mut self, tally: &Tally) {
        self.reasons.push(format!(
            "the winning set is no larger than the target: only the {} cells that meet the goal \
             at once win",
            tally.winning
        ));
    }

    /// Says which initial cells lose, and looks for a play from one of them.
    fn add_losing_play(
        &mut self,
        plant: &AbstractPlant,
        arena: &Arena,
        solution: Solution,
        watch: &Watch,
    ) -> Result<()> {
        let problem = &plant.labelled.problem;
        let start = LosingStart::new(problem, &plant.labelled.layout, &solution.winning);
        if problem.initial.is_some() {
            let sides = describe_box(&problem.model.axes, &start.bounds);
            self.reasons
                .push(format!("the initial cells that lose have {sides}"));
        }
        let player = Player {
            problem,
            levels: &plant.levels,
            arena,
            strategy: plant.strategy(arena, solution, watch)?,
        };
        self.defeat = player.defeat(start.cell, &start.landmarks, watch)?;
        Ok(())
    }
}

/// `bounds` has the first and the last cell along each axis.
fn describe_box(axes: &[Axis], bounds: &[[usize; 2]]) -> String {
    let side = |(axis, &[first, last]): (&Axis, &[usize; 2])| {
        let lo = axis.true_edge(first);
        let hi = axis.true_edge(last + 1);
        format!("{} in [{lo}, {hi})", axis.name)
    };
    let sides: Vec<String> = axes.iter().zip(bounds).map(side).collect();
    sides.join(", ")
}
