//! The closed loop of a discrete game, by symbolic model checking: forward reachability, and the search
//! for fair cycles of Emerson and Lei. No game is solved. Only the encoding of the rules is the solver's.

use super::{Found, SIMULATIONS, Verdict};
use crate::bdd::{Bdd, Manager, Renaming, bits_for};
use crate::controller::DiscreteController;
use crate::error::Result;
use crate::game::symbolic::{Field, rules};
use crate::ltl::{Branch, Diagram, Monitor, Standing};
use crate::problem::{Kind, Problem};
use crate::progress::Watch;
use rustc_hash::FxHashMap;

/// The exact monitor, in variables after the policy's.
struct Observer<'a> {
    monitor: &'a Monitor,
    manager: &'a Manager,
    /// Numbers the distinct edges of the states.
    field: Field,
    edges: Vec<Diagram>,
    letters: &'a [Bdd],
}

impl Observer<'_> {
    fn read(
        &self,
        edges: Diagram,
        leaf: &dyn Fn(usize) -> Result<Bdd>,
        known: &mut FxHashMap<Diagram, Bdd>,
    ) -> Result<Bdd> {
        if !known.contains_key(&edges) {
            let made = match self.monitor.branch(edges) {
                Branch::Leaf(state) => leaf(state)?,
                Branch::Test(atom, [low, high]) => self.letters[atom].choose(
                    &self.read(high, leaf, known)?,
                    &self.read(low, leaf, known)?,
                )?,
            };
            known.insert(edges, made);
        }
        Ok(known[&edges].clone())
    }

    /// That `leaf` holds for the state that the monitor enters.
    fn entering(&self, leaf: &dyn Fn(usize) -> Result<Bdd>) -> Result<Bdd> {
        let mut known = FxHashMap::default();
        self.manager
            .any(self.edges.iter().enumerate().map(|(at, &edges)| {
                self.field
                    .is(self.manager, at)?
                    .and(&self.read(edges, leaf, &mut known)?)
            }))
    }

    fn where_it(&self, holds: impl Fn(usize) -> bool) -> Result<Bdd> {
        self.entering(&|state| Ok(self.manager.constant(holds(state))))
    }
}

/// The variables of a step: those now and those next, and the renamings between them.
struct Steps<'a> {
    cubes: [Bdd; 2],
    renamings: [Renaming; 2],
    watch: &'a Watch,
}

impl Steps<'_> {
    fn after(&self, states: &Bdd, relation: &Bdd) -> Result<Bdd> {
        self.watch.check()?;
        relation
            .and_exists(states, &self.cubes[0])?
            .renamed(&self.renamings[1])
    }

    fn before(&self, states: &Bdd, relation: &Bdd) -> Result<Bdd> {
        self.watch.check()?;
        relation.and_exists(&states.renamed(&self.renamings[0])?, &self.cubes[1])
    }

    /// The states of `within` from which a path along `relation` takes steps of each of `fair` for ever.
    fn fair_states(&self, mut within: Bdd, relation: &Bdd, fair: &[Bdd]) -> Result<Bdd> {
        loop {
            let before = within.clone();
            within = within.and(&self.before(&within, relation)?)?;
            for steps in fair {
                let first = within.and(&self.before(&within, &relation.and(steps)?)?)?;
                within = closure(first, |states| within.and(&self.before(states, relation)?))?;
            }
            if within == before {
                return Ok(within);
            }
        }
    }
}

fn closure(mut all: Bdd, step: impl Fn(&Bdd) -> Result<Bdd>) -> Result<Bdd> {
    let mut new = all.clone();
    while !new.is(false) {
        new = step(&new)?.without(&all)?;
        all = all.or(&new)?;
    }
    Ok(all)
}

pub fn check(controller: &DiscreteController, bytes: u64, watch: &Watch) -> Result<Found> {
    let (
        DiscreteController {
            problem: game,
            policy,
        },
        count,
    ) = (controller, controller.problem.rules.variables.len());
    let monitor = game.spec.requirement.exact_monitor()?;
    let (mut edges, mut numbers) = (Vec::new(), FxHashMap::default());
    for own in (0..monitor.standings().len()).map(|state| monitor.edges(state)) {
        numbers
            .entry(own)
            .or_insert_with(|| (edges.len(), edges.push(own)).0);
    }
    let field = Field {
        size: edges.len() as u64,
        now: (0..bits_for(edges.len()))
            .map(|bit| policy.variables() + 2 * bit)
            .collect(),
    };
    let variables = policy.variables() + 2 * field.now.len();
    let manager = &Manager::new(variables, bytes, 16 * policy.diagrams.nodes.len())?;
    let (nodes, roots) = policy
        .diagrams
        .part([policy.winning].into_iter().chain(policy.executed()));
    let functions = nodes.thaw(manager)?;
    let functions: Vec<&Bdd> = roots
        .into_iter()
        .map(|root| &functions[root as usize])
        .collect();
    let (&[winning, done, moving, finishing], bits) = functions
        .split_first_chunk()
        .expect("a policy has these four");

    let wires: Vec<_> = [game.rules.controller]
        .into_iter()
        .chain(game.atoms.iter().copied())
        .chain(game.initial)
        .collect();
    let conditions = rules::conditions(game, manager, &policy.fields, &wires)?;
    let observer = Observer {
        monitor: &monitor,
        manager,
        field,
        edges,
        letters: &conditions[1..],
    };
    let chosen_fields = || {
        policy
            .fields
            .iter()
            .zip(&policy.next)
            .filter(|(_, bits)| !bits.is_empty())
            .map(|(field, _)| field.primed())
    };
    let in_range = manager.all(chosen_fields().map(|field| field.is_valid(manager)))?;
    let states = manager.all(
        policy.fields[..count]
            .iter()
            .rev()
            .map(|field| field.is_valid(manager)),
    )?;
    let starts = manager
        .all(
            policy.fields[count..]
                .iter()
                .chain([&observer.field])
                .map(|field| field.is(manager, 0)),
        )?
        .and(winning)?
        .and(&states)?;
    let chosen = chosen_fields()
        .flat_map(|field| field.now)
        .zip(bits)
        .try_fold(moving.clone(), |all, (bit, function)| {
            all.without(&manager.variable(bit)?.xor(function)?)
        })?;
    let answers = manager.all(
        rules::environment(game, manager, &policy.fields)?
            .into_iter()
            .map(Ok),
    )?;
    let standing = |wanted: &[Standing]| {
        observer.where_it(|state| wanted.contains(&monitor.standings()[state]))
    };
    let (settles, is_open) = (
        standing(&[Standing::Done, Standing::Excused])?,
        standing(&[Standing::Pending, Standing::Holding])?,
    );
    let observed = observer.entering(&|state| {
        observer
            .field
            .primed()
            .is(manager, numbers[&monitor.edges(state)])
    })?;
    let relation = chosen
        .without(finishing)?
        .and(&is_open)?
        .and(&observed)?
        .and(&answers)?;

    let sides = [0, 1].map(|side| (side..variables).step_by(2));
    let steps = Steps {
        cubes: [
            manager.cube(sides[0].clone())?,
            manager.cube(sides[1].clone())?,
        ],
        renamings: [
            manager.renaming(sides[0].clone().zip(sides[1].clone()))?,
            manager.renaming(sides[1].clone().zip(sides[0].clone()))?,
        ],
        watch,
    };
    let reached = closure(
        if policy.starts_done {
            manager.constant(false)
        } else {
            starts.clone()
        },
        |states| steps.after(states, &relation),
    )?;
    let (made, idle) = (
        reached.and(&chosen)?,
        reached.without(moving)?.and(&in_range)?,
    );
    let answered = answers.exists(
        &manager.cube(
            game.rules
                .owned(false)
                .flat_map(|(at, _)| policy.fields[at].next()),
        )?,
    )?;
    let initial = conditions
        .get(1 + game.atoms.len())
        .map_or(Ok(manager.constant(false)), |initial| initial.and(&states))?;
    let is_premature =
        policy.starts_done && !matches!(monitor.standings()[0], Standing::Done | Standing::Excused);
    let unmoved = idle
        .without(done)?
        .without(&standing(&[Standing::Excused])?)?;
    // The first fault is the likeliest cause of the others.
    let mut faults = vec![
        (
            initial.without(winning)?,
            false,
            "the controller has no move, though the state is initial",
        ),
        (
            manager.constant(winning.and(&states)?.is(false)),
            false,
            "the controller has no move, here or in any state",
        ),
        (
            made.without(&conditions[0].and(&in_range)?)?,
            true,
            "the move is not legal",
        ),
        (
            made.and(&standing(&[Standing::Lost])?)?,
            true,
            "the formula is violated",
        ),
        (
            made.and(finishing)?.without(&settles)?,
            true,
            "the controller stops before the formula is settled",
        ),
        (
            idle.and(done)?
                .without(&settles)?
                .or(&manager.constant(is_premature))?,
            false,
            "the controller stops before the formula is settled",
        ),
        (
            made.and(&is_open)?.without(&answered)?,
            true,
            "the environment has no answer",
        ),
        (
            made.and(&steps.before(&unmoved.exists(&steps.cubes[1])?, &relation)?)?,
            true,
            "the state can leave those where the controller wins",
        ),
        (unmoved, false, "the controller has no move"),
    ];
    for (stop, recur) in monitor.acceptance().negated().terms()? {
        let allowed =
            relation.and(&observer.where_it(|state| monitor.colours()[state] & stop == 0)?)?;
        let fair = (0..u64::BITS)
            .filter(|colour| recur >> colour & 1 == 1)
            .map(|colour| observer.where_it(|state| monitor.colours()[state] >> colour & 1 == 1));
        let stuck = steps.fair_states(
            reached.clone(),
            &allowed,
            &fair.collect::<Result<Vec<_>>>()?,
        )?;
        faults.push((
            stuck.and(&chosen)?,
            true,
            "from here a run can go on for ever and never meet the formula, so no ranking falls",
        ));
    }

    let values = |path: &[(usize, bool)], side: usize| -> Vec<f64> {
        let own = game
            .rules
            .variables
            .iter()
            .zip(&policy.fields)
            .filter(|(variable, _)| side == 0 || variable.is_controlled);
        own.map(|(variable, field)| {
            variable.value(field.read(|bit| path.contains(&(bit + side, true))))
        })
        .collect()
    };
    let failure = faults.iter().find_map(|(fault, has_input, cause)| {
        let (path, named) = (
            fault.path(|_| false)?,
            Problem(Kind::Discrete(game.clone())),
        );
        Some(format!(
            "at {}: {cause}",
            named.describe(
                &values(&path, 0),
                has_input.then(|| values(&path, 1)).as_deref()
            )
        ))
    });
    let mut rng = fastrand::Rng::with_seed(0);
    let starts = (0..SIMULATIONS / 16)
        .filter_map(|_| starts.path(|_| rng.bool()))
        .map(|path| values(&path, 0))
        .collect();
    Ok(Found {
        verdict: Verdict {
            failure,
            positions: reached.count(variables / 2),
            ..Verdict::default()
        },
        starts,
    })
}
