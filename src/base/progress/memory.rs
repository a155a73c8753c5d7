//! A limit on memory: where it comes from, and how much of it is left.
//!
//! What counts is the growth of the process's resident memory, so pages that are only reserved are
//! free.

use super::{cgroup, system};
use std::fmt;

/// Growing arrays reserve more address space than they touch, and threads reserve stacks.
const SHARE_OF_ADDRESSES: f64 = 0.75;
/// A cgroup also pays for page tables, and kills at its limit with no warning.
const SHARE_OF_CGROUP: f64 = 0.85;
const LEAST_SLACK: u64 = 4 << 20;

/// A size, printed in the unit that suits it.
pub struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, name) = [(1_u64 << 30, "GiB"), (1 << 20, "MiB"), (1 << 10, "KiB")]
            .into_iter()
            .find(|&(unit, _)| self.0 >= unit)
            .unwrap_or((1, "bytes"));
        let tenths = (10.0 * self.0 as f64 / unit as f64).round();
        write!(f, "{} {name}", tenths / 10.0)
    }
}

#[derive(Clone, Copy, Debug)]
enum Origin {
    User,
    Machine,
    Cgroup,
    AddressSpace,
}

#[derive(Clone, Copy, Debug)]
pub struct MemoryLimit {
    pub bytes: u64,
    origin: Origin,
    /// The process's own pages may grow to this.
    ceiling: u64,
}

impl MemoryLimit {
    fn from_now(bytes: u64, origin: Origin) -> Self {
        let taken = system::usage().map_or(0, |usage| usage.private);
        Self {
            bytes,
            origin,
            ceiling: taken.saturating_add(bytes),
        }
    }

    pub fn chosen(bytes: u64) -> Self {
        Self::from_now(bytes, Origin::User)
    }

    /// The user's choice or else what is free, within the limits that the system enforces.
    pub fn within_system(chosen: Option<u64>) -> Self {
        let wanted = match chosen {
            Some(bytes) => Self::chosen(bytes),
            None => Self::from_now(system::available_memory(), Origin::Machine),
        };
        let enforced = [
            (cgroup::room(), SHARE_OF_CGROUP, Origin::Cgroup),
            (
                system::address_room(),
                SHARE_OF_ADDRESSES,
                Origin::AddressSpace,
            ),
        ];
        enforced
            .into_iter()
            .filter_map(|(room, share, origin)| {
                Some(Self::from_now((room? as f64 * share) as u64, origin))
            })
            .fold(wanted, Self::tighter)
    }

    pub fn tighter(self, other: Self) -> Self {
        if other.ceiling < self.ceiling {
            other
        } else {
            self
        }
    }

    /// The same limit, with room for work to notice it and stop.
    pub fn with_slack(self) -> Self {
        Self {
            ceiling: self.ceiling.saturating_add(LEAST_SLACK.max(self.bytes / 8)),
            ..self
        }
    }

    /// `None` once the limit is passed.
    pub fn left(&self) -> Option<u64> {
        let Some(usage) = system::usage() else {
            return Some(self.bytes);
        };
        // The program's code counts too, but may not use up a limit of a few MiB by itself.
        let code = usage.shared.min(self.bytes / 8);
        self.ceiling.checked_sub(usage.private + code)
    }

    pub fn has_room_for(&self, bytes: u64) -> bool {
        let fits = || self.left().is_some_and(|left| left >= bytes);
        fits() || {
            system::return_freed_pages();
            fits()
        }
    }

    pub fn advice(&self) -> &'static str {
        match self.origin {
            Origin::User => "allow more with `--max-memory`",
            Origin::Machine => {
                "that is what the machine had free: `--max-memory` sets another limit"
            }
            Origin::Cgroup => "that is what the container's limit leaves",
            Origin::AddressSpace => "that is what `ulimit -v` and `ulimit -d` leave",
        }
    }
}
