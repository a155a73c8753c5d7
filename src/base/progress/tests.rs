//! Budgets, their nesting, and the limits read from cgroups.

use super::*;
use crate::base::error::{Error, ErrorKind};
use std::fs;
use std::path::Path;
use std::time::Duration;

fn write(folder: &Path, files: &[(&str, &str)]) {
    for (name, text) in files {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
}

fn spent() -> Budget {
    let budget = Budget::new(None, Some(Duration::ZERO));
    while budget.check().is_ok() {}
    budget
}

#[test]
fn the_tightest_cgroup_above_the_process_sets_the_room() {
    let folder = tempfile::tempdir().unwrap();
    write(
        folder.path(),
        &[
            ("jobs/memory.max", "1000\n"),
            (
                "jobs/memory.stat",
                "anon 300\nfile 650\nshmem 20\nanon_thp 7\n",
            ),
            ("jobs/ours/memory.max", "900\n"),
            ("jobs/ours/memory.stat", "anon 100\n"),
            ("jobs/ours/step/memory.max", "max\n"),
            ("jobs/theirs/memory.max", "5\n"),
        ],
    );
    let mounts = format!(
        "25 1 8:1 / / rw - ext4 /dev/a rw\n30 25 0:26 / {} rw shared:4 - cgroup2 cgroup2 rw\n",
        folder.path().display()
    );
    assert_eq!(cgroup::room_in("0::/jobs/ours/step\n", &mounts), Some(680));
    assert_eq!(cgroup::room_in("0::/\n", &mounts), None);
}

#[test]
fn a_version_1_container_mounts_its_own_group_as_the_root() {
    let folder = tempfile::tempdir().unwrap();
    write(
        folder.path(),
        &[
            ("cpu/memory.limit_in_bytes", "1\n"),
            ("memory/memory.limit_in_bytes", "5000\n"),
            (
                "memory/memory.stat",
                "rss 1\ntotal_rss 1000\ntotal_cache 3000\n",
            ),
            ("memory/inner/memory.limit_in_bytes", "2000\n"),
        ],
    );
    let mounts = format!(
        "31 25 0:27 /docker/abc {0}/cpu rw - cgroup cgroup rw,cpu\n\
         32 25 0:28 /docker/abc {0}/memory rw - cgroup cgroup rw,memory\n",
        folder.path().display()
    );
    let room = |group| cgroup::room_in(&format!("5:cpu:/\n4:memory:{group}\n0::/\n"), &mounts);
    assert_eq!(room("/docker/abc"), Some(4000));
    assert_eq!(room("/docker/abc/inner"), Some(2000));
}

#[test]
fn an_inner_budget_keeps_the_outer_limits_and_both_end_with_their_run() {
    let inner = || Budget::new(None, Some(Duration::from_secs(3600))).run(check);
    let error = spent().run(|| {
        during("counting", || {
            during("resting", || reached(Extent::Step(1)));
            reached(Extent::Round(7));
            inner().unwrap_err()
        })
    });
    assert_eq!(
        error.to_string(),
        "stopped at the time limit of 0 s while counting, in round 7"
    );
    assert!(check().is_ok() && inner().is_ok());
}

#[test]
fn a_pool_runs_its_work_under_the_callers_budget() {
    let error = spent().run(|| in_pool(std::num::NonZero::new(2), check));
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn optional_work_gives_way_to_limits_but_not_to_bad_input() {
    let watch = Watch::new(None, spent());
    assert_eq!(watch.optional("explaining", |_| check()).unwrap(), None);
    assert_eq!(watch.optional("explaining", |_| Ok(1)).unwrap(), Some(1));
    let wrong = watch.optional("explaining", |_| Err::<(), _>(Error::input("wrong")));
    assert_eq!(wrong.unwrap_err().kind(), ErrorKind::Input);
}

#[test]
fn a_write_that_runs_out_of_time_leaves_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("kept");
    let error = spent().run(|| {
        crate::write_file(&path, |out| out.write_all(b"old")).unwrap();
        let rows = |out: &mut dyn std::io::Write| {
            let mut table = csv::Writer::from_writer(out);
            (0..1 << 20).try_for_each(|_| table.write_record(["1", "2"]))?;
            table.flush()
        };
        crate::write_file(&path, rows).unwrap_err()
    });
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
