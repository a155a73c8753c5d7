//! Diagrams with complemented edges from OxiDD. `None` means out of memory.

use oxidd::bcdd::{BCDDFunction, BCDDManagerRef, new_manager};
use oxidd::util::AllocResult;
use oxidd::{
    BooleanFunction, BooleanFunctionQuant, BooleanOperator, Function, FunctionSubst, HasLevel,
    Manager as _, ManagerRef, Subst,
};
use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::rc::Rc;
use std::time::Duration;

pub const NAME: &str = "OxiDD";

/// A node, and its share of the table that keeps nodes unique.
const NODE_BYTES: u64 = 32;
/// OxiDD reserves address space for all its nodes at once.
const MAX_NODES: u64 = 1 << 28;
const FIRST_COLLECTION: usize = 1 << 19;

pub struct Manager {
    inner: BCDDManagerRef,
    one: BCDDFunction,
    /// OxiDD collects garbage by itself only when nearly full, which would touch all the memory allowed.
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

impl Manager {
    pub fn new(variables: usize, bytes: u64, cache: usize) -> Option<Rc<Self>> {
        let inner = new_manager((bytes / NODE_BYTES).clamp(1, MAX_NODES) as usize, cache, 1);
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
        // The exclusive lock waits for OxiDD's own collector, beside which a second would do nothing.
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
