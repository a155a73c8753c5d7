//! The memory that a container leaves: the tightest limit of this process's cgroup and those above
//! it.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// Where one version of cgroups keeps its figures.
struct Version {
    file_system: &'static str,
    /// The hierarchy's name in `/proc/self/cgroup` and in its mount's options. Version 2 has none.
    controller: &'static str,
    limit: &'static str,
    /// The keys of `memory.stat` for pages that the kernel can't drop, as it can cached files.
    taken: [&'static str; 2],
}

const VERSIONS: [Version; 2] = [
    Version {
        file_system: "cgroup",
        controller: "memory",
        limit: "memory.limit_in_bytes",
        taken: ["total_rss", "total_shmem"],
    },
    Version {
        file_system: "cgroup2",
        controller: "",
        limit: "memory.max",
        taken: ["anon", "shmem"],
    },
];

pub fn room() -> Option<u64> {
    let groups = read_to_string("/proc/self/cgroup").ok()?;
    let mounts = read_to_string("/proc/self/mountinfo").ok()?;
    room_in(&groups, &mounts)
}

/// The same, given the text of those two files.
pub(super) fn room_in(groups: &str, mounts: &str) -> Option<u64> {
    let tightest = |version: &Version| {
        let group = groups.lines().find_map(|line| version.group(line))?;
        let folders = mounts
            .lines()
            .filter_map(|line| version.folders(line, group));
        folders
            .flatten()
            .filter_map(|folder| version.room(&folder))
            .min()
    };
    VERSIONS.iter().filter_map(tightest).min()
}

impl Version {
    fn is_among(&self, names: &str) -> bool {
        names.split(',').any(|name| name == self.controller)
    }

    /// The path in a line `number:controllers:path`, if the line is this version's.
    fn group<'a>(&self, line: &'a str) -> Option<&'a Path> {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        self.is_among(controllers).then_some(Path::new(path))
    }

    /// The folders of `group` and of its ancestors, if `mount` is of this version.
    fn folders(&self, mount: &str, group: &Path) -> Option<Vec<PathBuf>> {
        let (place, kind) = mount.split_once(" - ")?;
        let mut kind = kind.split(' ');
        if kind.next()? != self.file_system
            || !(self.controller.is_empty() || self.is_among(kind.nth(1)?))
        {
            return None;
        }
        let mut place = place.split(' ').skip(3);
        let root = place.next()?;
        let point = Path::new(place.next()?);
        // A container may mount only its own group, and still see the host's name for it.
        let below = group.strip_prefix(root).unwrap_or(Path::new(""));
        Some(below.ancestors().map(|part| point.join(part)).collect())
    }

    /// `None` for a group without a limit.
    fn room(&self, folder: &Path) -> Option<u64> {
        let limit: u64 = read_to_string(folder.join(self.limit))
            .ok()?
            .trim()
            .parse()
            .ok()?;
        let figures = read_to_string(folder.join("memory.stat")).unwrap_or_default();
        let taken = figures
            .lines()
            .filter_map(|line| line.split_once(' '))
            .filter(|(key, _)| self.taken.contains(key))
            .filter_map(|(_, bytes)| bytes.parse::<u64>().ok());
        Some(limit.saturating_sub(taken.sum()))
    }
}
