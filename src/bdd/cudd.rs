//! Diagrams from CUDD. `None` means out of memory. This file has all of the crate's `unsafe` code.
//!
//! Two invariants make the calls safe. A [`Manager`] holds a live CUDD manager, which only its own
//! thread can reach. A [`Node`] holds one reference to a node of that manager, and keeps the
//! manager alive.

#![allow(unsafe_code)]

use cudd_sys::cudd::{
    CUDD_UNIQUE_SLOTS, Cudd_CheckZeroRef, Cudd_DagSize, Cudd_E, Cudd_Init, Cudd_IsComplement,
    Cudd_IsConstant, Cudd_IterDerefBdd, Cudd_NodeReadIndex, Cudd_Not, Cudd_OutOfMemSilent,
    Cudd_Quit, Cudd_ReadOne, Cudd_Ref, Cudd_RegisterOutOfMemoryCallback, Cudd_SetMaxCacheHard,
    Cudd_SetMaxMemory, Cudd_T, Cudd_bddAnd, Cudd_bddAndAbstract, Cudd_bddIte, Cudd_bddIthVar,
    Cudd_bddPermute,
};
use cudd_sys::{DdManager, DdNode};
use std::ffi::{c_int, c_void};
use std::hash::{Hash, Hasher};
use std::rc::Rc;
use std::sync::Mutex;

pub const NAME: &str = "CUDD";

/// `Cudd_Init` fills a table in proportion to the memory that it is told of, so it is told of
/// little.
const FIRST_BYTES: usize = 1 << 24;

/// `Cudd_Init` swaps a global handler out and back in.
static STARTING: Mutex<()> = Mutex::new(());

pub struct Manager {
    raw: *mut DdManager,
    variables: usize,
}

pub struct Node {
    raw: *mut DdNode,
    manager: Rc<Manager>,
}

/// The image of every variable of the manager.
pub struct Renaming(Vec<c_int>);

/// CUDD's own handler would end the process.
extern "C" fn stay_silent(size: usize) -> c_void {
    // SAFETY: this function does nothing.
    unsafe { Cudd_OutOfMemSilent(size) }
}

impl Manager {
    pub fn new(variables: usize, bytes: u64, cache: usize) -> Option<Rc<Self>> {
        let count = variables.try_into().ok()?;
        let bytes = bytes.try_into().unwrap_or(usize::MAX);
        let cache = cache as u32;
        let _alone = STARTING.lock();
        // SAFETY: any sizes are allowed, and the manager is used only if it was made.
        unsafe {
            let raw = Cudd_Init(
                count,
                0,
                (cache / 32).clamp(CUDD_UNIQUE_SLOTS, 1 << 12),
                cache,
                bytes.min(FIRST_BYTES),
            );
            if raw.is_null() {
                return None;
            }
            Cudd_RegisterOutOfMemoryCallback(raw, Some(stay_silent));
            Cudd_SetMaxMemory(raw, bytes);
            Cudd_SetMaxCacheHard(raw, cache);
            Some(Rc::new(Self { raw, variables }))
        }
    }

    /// # Safety
    ///
    /// `raw` must be null, or a node of this manager that no call has had a chance to collect.
    unsafe fn hold(self: &Rc<Self>, raw: *mut DdNode) -> Option<Node> {
        if raw.is_null() {
            return None;
        }
        // SAFETY: the caller vouches for the node.
        unsafe { Cudd_Ref(raw) };
        Some(Node {
            raw,
            manager: self.clone(),
        })
    }

    /// The pointer for a call on this manager.
    fn own(self: &Rc<Self>, node: &Node) -> *mut DdNode {
        assert!(Rc::ptr_eq(self, &node.manager), "diagrams of two managers");
        node.raw
    }

    pub fn one(self: &Rc<Self>) -> Node {
        // SAFETY: the constant lives as long as the manager.
        unsafe { self.hold(Cudd_ReadOne(self.raw)) }.expect("a manager has its constant")
    }

    pub fn variable(self: &Rc<Self>, index: usize) -> Option<Node> {
        assert!(index < self.variables, "a variable of the manager");
        // SAFETY: the variable exists, so the manager keeps its node, and gains no other.
        unsafe { self.hold(Cudd_bddIthVar(self.raw, index as c_int)) }
    }

    pub fn renaming(self: &Rc<Self>, pairs: &[(usize, usize)]) -> Option<Renaming> {
        let mut images: Vec<c_int> = (0..self.variables.try_into().ok()?).collect();
        for &(from, to) in pairs {
            assert!(to < self.variables, "a variable of the manager");
            images[from] = to as c_int;
        }
        Some(Renaming(images))
    }
}

impl Drop for Manager {
    fn drop(&mut self) {
        // SAFETY: no `Node` is left, and the manager is not used again.
        let leaked = unsafe {
            let leaked = if cfg!(debug_assertions) {
                Cudd_CheckZeroRef(self.raw)
            } else {
                0
            };
            Cudd_Quit(self.raw);
            leaked
        };
        assert!(
            leaked == 0 || std::thread::panicking(),
            "{leaked} CUDD nodes are still referenced"
        );
    }
}

impl Node {
    pub fn manager(&self) -> &Rc<Manager> {
        &self.manager
    }

    /// # Safety
    ///
    /// `raw` must be this node or one below it, with or without a complement.
    unsafe fn relative(&self, raw: *mut DdNode) -> Self {
        // SAFETY: this node's reference keeps those alive.
        unsafe { self.manager.hold(raw) }.expect("a node's relatives exist")
    }

    pub fn not(&self) -> Self {
        // SAFETY: it is this node, complemented.
        unsafe { self.relative(Cudd_Not(self.raw)) }
    }

    pub fn and(&self, other: &Self) -> Option<Self> {
        let manager = &self.manager;
        // SAFETY: the operands are referenced nodes of this manager, and the result is held at
        // once.
        unsafe { manager.hold(Cudd_bddAnd(manager.raw, self.raw, manager.own(other))) }
    }

    pub fn choose(&self, yes: &Self, no: &Self) -> Option<Self> {
        let manager = &self.manager;
        // SAFETY: as in `and`.
        unsafe {
            manager.hold(Cudd_bddIte(
                manager.raw,
                self.raw,
                manager.own(yes),
                manager.own(no),
            ))
        }
    }

    pub fn and_exists(&self, other: &Self, cube: &Self) -> Option<Self> {
        let manager = &self.manager;
        // SAFETY: as in `and`. CUDD follows the cube's true sides, which end at a constant in any
        // diagram.
        unsafe {
            manager.hold(Cudd_bddAndAbstract(
                manager.raw,
                self.raw,
                manager.own(other),
                manager.own(cube),
            ))
        }
    }

    pub fn renamed(&self, Renaming(images): &Renaming) -> Option<Self> {
        let manager = &self.manager;
        assert_eq!(
            images.len(),
            manager.variables,
            "a renaming of this manager"
        );
        // SAFETY: as in `and`. The array has a variable for each variable, and CUDD only reads it.
        unsafe {
            manager.hold(Cudd_bddPermute(
                manager.raw,
                self.raw,
                images.as_ptr().cast_mut(),
            ))
        }
    }

    pub fn branch(&self) -> Option<(usize, [Self; 2])> {
        // SAFETY: the node is live, and its children are read only if it is no constant.
        unsafe {
            if Cudd_IsConstant(self.raw) != 0 {
                return None;
            }
            let side = |raw| {
                self.relative(if Cudd_IsComplement(self.raw) != 0 {
                    Cudd_Not(raw)
                } else {
                    raw
                })
            };
            Some((
                Cudd_NodeReadIndex(self.raw) as usize,
                [side(Cudd_E(self.raw)), side(Cudd_T(self.raw))],
            ))
        }
    }

    pub fn nodes(&self) -> usize {
        // SAFETY: the node is live.
        unsafe { Cudd_DagSize(self.raw) as usize }
    }
}

impl Clone for Node {
    fn clone(&self) -> Self {
        // SAFETY: it is this node.
        unsafe { self.relative(self.raw) }
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        // SAFETY: this gives back the node's one reference, while its manager lives.
        unsafe { Cudd_IterDerefBdd(self.manager.raw, self.raw) };
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.raw == other.raw
    }
}

impl Eq for Node {}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.raw.hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every test checks for leaks when its manager is dropped. This one shows that the check can
    /// fail.
    #[test]
    #[cfg(debug_assertions)]
    #[should_panic(expected = "still referenced")]
    fn a_leaked_reference_is_noticed() {
        let manager = Manager::new(2, 1 << 24, 256).unwrap();
        let both = manager
            .variable(0)
            .unwrap()
            .and(&manager.variable(1).unwrap())
            .unwrap();
        // SAFETY: the node is live.
        unsafe { Cudd_Ref(both.raw) };
    }
}
