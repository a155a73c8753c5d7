//! Diagrams with complemented edges from OxiDD. `None` means out of memory.

use crate::base::progress::{address_room, available_memory};
use oxidd::bcdd::{BCDDFunction, BCDDManagerRef, new_manager};
use oxidd::util::AllocResult;
use oxidd::{
    BooleanFunction, BooleanFunctionQuant, BooleanOperator, Function, FunctionSubst, HasLevel,
    Manager as _, ManagerRef, Subst,
};
use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::panic::catch_unwind;
use std::rc::Rc;
use std::time::Duration;

pub const NAME: &str = "OxiDD";

/// A node, and its share of the table that keeps nodes unique.
const NODE_BYTES: u64 = 32;
/// A node alone.
const SLOT_BYTES: u64 = 16;
const CACHE_ENTRY_BYTES: u64 = 20;
/// The stack of the collector's thread, and the rounding to huge pages.
const FIXED_ADDRESSES: u64 = 8 << 20;
/// OxiDD reserves address space for all its nodes at once.
const MAX_NODES: u64 = 1 << 28;
const FIRST_COLLECTION: usize = 1 << 19;

pub struct Manager {
    inner: BCDDManagerRef,
    one: BCDDFunction,
    /// OxiDD collects garbage by itself only when nearly full, which would touch all the memory
    /// allowed.
    collect_at: Cell<usize>,
}

#[derive(Clone)]
pub struct Node {
    function: BCDDFunction,
    manager: Rc<Manager>,
}

pub struct Renaming(Subst<BCDDFunction>);

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.function == other.function
    }
}

impl Eq for Node {}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.function.hash(state);
    }
}

/// The stack that OxiDD reserves for a manager's worker, which it reads from the environment.
fn worker_stack() -> u64 {
    let chosen = std::env::var("OXIDD_STACK_SIZE").ok();
    chosen.and_then(|text| text.parse().ok()).unwrap_or(1 << 30)
}

/// The nodes that fit in `bytes` beside the cache, and that the system will let OxiDD reserve.
fn capacity(bytes: u64, cache: usize) -> Option<u64> {
    let mappable = match address_room() {
        // The rest of the work needs address space too.
        Some(room) => room.checked_sub(worker_stack().saturating_add(FIXED_ADDRESSES))? / 8 * 7,
        None => u64::MAX,
    };
    let for_nodes = bytes
        .min(mappable)
        .checked_sub(CACHE_ENTRY_BYTES * cache as u64)?;
    let nodes = (for_nodes / NODE_BYTES).min(available_memory() / SLOT_BYTES);
    Some(nodes.clamp(1, MAX_NODES))
}

impl Manager {
    pub fn new(variables: usize, bytes: u64, cache: usize) -> Option<Rc<Self>> {
        let nodes = capacity(bytes, cache)? as usize;
        // OxiDD panics if the system refuses it a thread.
        let inner = catch_unwind(|| new_manager(nodes, cache, 1)).ok()?;
        let variables = variables.try_into().ok()?;
        let one = inner.with_manager_exclusive(|manager| {
            manager.add_vars(variables);
            BCDDFunction::t(manager)
        });
        Some(Rc::new(Self {
            inner,
            one,
            collect_at: Cell::new(FIRST_COLLECTION.max(2 * cache)),
        }))
    }

    fn collect(&self) {
        // The exclusive lock waits for OxiDD's own collector, beside which a second would do
        // nothing.
        self.inner.with_manager_exclusive(|manager| {
            manager.gc();
            self.collect_at
                .set(self.collect_at.get().max(3 * manager.num_inner_nodes()));
        });
    }

    fn make(self: &Rc<Self>, operation: impl Fn() -> AllocResult<BCDDFunction>) -> Option<Node> {
        if self
            .inner
            .with_manager_shared(|manager| manager.approx_num_inner_nodes())
            > self.collect_at.get()
        {
            self.collect();
        }
        let function = operation().or_else(|_| {
            self.collect();
            // That collector hands over the last of its free nodes just after it unlocks.
            std::thread::sleep(Duration::from_millis(20));
            operation()
        });
        Some(Node {
            function: function.ok()?,
            manager: self.clone(),
        })
    }

    pub fn one(self: &Rc<Self>) -> Node {
        Node {
            function: self.one.clone(),
            manager: self.clone(),
        }
    }

    pub fn variable(self: &Rc<Self>, index: usize) -> Option<Node> {
        self.make(|| {
            self.inner
                .with_manager_shared(|manager| BCDDFunction::var(manager, index as u32))
        })
    }

    pub fn renaming(self: &Rc<Self>, pairs: &[(usize, usize)]) -> Option<Renaming> {
        let images = pairs
            .iter()
            .map(|pair| Some(self.variable(pair.1)?.function))
            .collect::<Option<_>>()?;
        Some(Renaming(Subst::new(
            pairs.iter().map(|pair| pair.0 as u32).collect(),
            images,
        )))
    }
}

impl Node {
    pub fn manager(&self) -> &Rc<Manager> {
        &self.manager
    }

    pub fn not(&self) -> Self {
        Self {
            function: self.function.not().expect("flipping an edge takes no node"),
            manager: self.manager.clone(),
        }
    }

    pub fn and(&self, other: &Self) -> Option<Self> {
        self.manager.make(|| self.function.and(&other.function))
    }

    pub fn choose(&self, yes: &Self, no: &Self) -> Option<Self> {
        self.manager
            .make(|| self.function.ite(&yes.function, &no.function))
    }

    pub fn and_exists(&self, other: &Self, cube: &Self) -> Option<Self> {
        self.manager.make(|| {
            self.function
                .apply_exists(BooleanOperator::And, &other.function, &cube.function)
        })
    }

    pub fn renamed(&self, renaming: &Renaming) -> Option<Self> {
        self.manager.make(|| self.function.substitute(&renaming.0))
    }

    pub fn branch(&self) -> Option<(usize, [Self; 2])> {
        let (high, low) = self.function.cofactors()?;
        let level = self
            .function
            .with_manager_shared(|manager, edge| manager.get_node(edge).unwrap_inner().level());
        Some((
            level as usize,
            [low, high].map(|function| Self {
                function,
                manager: self.manager.clone(),
            }),
        ))
    }

    pub fn nodes(&self) -> usize {
        self.function.node_count()
    }
}
