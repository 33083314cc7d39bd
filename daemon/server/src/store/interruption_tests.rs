//! Interrupts each file operation of an opening, a restore and a shrinking in turn, by a kill and by
//! a full disk, and checks what the next start finds.
//!
//! Each test starts itself again as a child with `tests/interrupt.c` preloaded, which reaches sled's
//! operations as well as ours.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::{env, fs, thread};

use slotd_engine::{RowKey, Table};
use slotd_proto::v1;

use super::files::{copy_folder, remove_folder};
use super::*;

/// All keys and values of a store.
type Contents = Vec<(Vec<u8>, Vec<u8>)>;

const RETENTION: Retention = Retention { history: u64::MAX, min_free_mb: 0 };

/// Runs `action` on copies of the data folder that `prepare` makes, interrupted at one operation
/// after another, until it runs to its end. `judge` gets each folder as it was left.
fn interrupt_each_operation<T>(
    prepare: impl Fn(&Path) -> T,
    action: impl Fn(&DataDir) -> Result<(), StoreError>,
    judge: impl Fn(&Path, &T),
) {
    if let Some(data) = env::var_os("INTERRUPT_FOLDER") {
        if let Err(error) = DataDir::lock(data.as_ref()).and_then(|folder| action(&folder)) {
            eprintln!("{error}");
        }
        return;
    }
    // In memory the syncs cost nothing, and neither a kill nor a full disk depends on them.
    let scratch = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let library = build_library();
    let original = scratch.path().join("original");
    let data = scratch.path().join("data");
    fs::create_dir(&original).unwrap();
    let prepared = prepare(&original);

    for interruption in ["kill", "full"] {
        let mut number = 1;
        loop {
            remove_folder(&data).unwrap();
            copy_folder(&original, &data).unwrap();
            let said = run_child(library.path(), &data, interruption, number);
            println!("after {interruption} at operation {number}: {said}");
            judge(&data, &prepared);
            if !said.contains("interrupted") {
                break;
            }
            number += 1;
        }
        assert!(number > 10, "the library saw only {number} operations");
    }
}

fn build_library() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut gcc = Command::new("gcc");
    gcc.args(["-shared", "-fPIC", "-Wall", "-Wextra", "-o"])
        .arg(folder.path().join("interrupt.so"));
    gcc.args([concat!(env!("CARGO_MANIFEST_DIR"), "/tests/interrupt.c"), "-ldl"]);
    assert!(gcc.status().unwrap().success());
    folder
}

/// Runs the present test in a child, and returns what that wrote to stderr.
fn run_child(library: &Path, data: &Path, interruption: &str, number: u32) -> String {
    let mut child = Command::new(env::current_exe().unwrap());
    child.args([thread::current().name().unwrap(), "--exact", "--nocapture"]);
    child.env("LD_PRELOAD", library.join("interrupt.so")).env("RUST_BACKTRACE", "0");
    child.env("INTERRUPT_FOLDER", data).env("INTERRUPT_BY", interruption);
    let output = child.env("INTERRUPT_AT", number.to_string()).output().unwrap();
    String::from_utf8_lossy(&output.stderr).into()
}

fn open(folder: &DataDir) -> Result<Arc<Database>, StoreError> {
    folder.open(|disk| Writer::new(RETENTION).open(disk, folder.marked(), |_| Ok(())))
}

/// Adds some rows and events to a store, and returns its newest revision.
fn write_some(disk: Arc<dyn Disk>, schedule: &str) -> Result<Revision, StoreError> {
    let mut writer = Writer::new(RETENTION);
    writer.open(disk, Revision(0), |_| Ok(()))?;
    for index in 0..3 {
        let rows = vec![(RowKey { table: Table(1), index }, Some(b"{}".to_vec()))];
        let events = vec![v1::Event { schedule: schedule.into(), ..Default::default() }];
        writer.commit(vec![Batch { schedule: schedule.into(), rows, events, ..Batch::default() }]);
    }
    match writer.failure() {
        Some(failure) => Err(std::io::Error::other(failure).into()),
        None => Ok(writer.cursor().kept().newest),
    }
}

/// Makes a store that has been through two runs, and returns its contents.
fn used_store(data: &Path) -> Contents {
    let folder = DataDir::lock(data).unwrap();
    folder.mark(write_some(open(&folder).unwrap(), "farm").unwrap());
    let disk = open(&folder).unwrap();
    folder.mark(write_some(disk.clone(), "road").unwrap());
    let contents = contents_of(&*disk);
    drop(disk);
    database::wait_until_closed(&data.join("store")).unwrap();
    contents
}

fn contents_of(disk: &dyn Disk) -> Contents {
    disk.scan(vec![0]..vec![u8::MAX]).map(Result::unwrap).collect()
}

/// Starts as a daemon would, and checks that this leaves no half-made store to take up room.
fn contents_at_next_start(data: &Path) -> Contents {
    let contents = contents_of(&*open(&DataDir::lock(data).unwrap()).unwrap());
    for entry in fs::read_dir(data).unwrap() {
        let name = entry.unwrap().file_name();
        assert!(
            ["revision", "store", "store.replaced-1"].map(Into::into).contains(&name),
            "{name:?}"
        );
    }
    contents
}

fn files_of_store(data: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(data.join("store")).unwrap().map(|entry| entry.unwrap().path());
    paths.filter_map(|path| Some((path.file_name()?.into(), fs::read(path).ok()?))).collect()
}

#[test]
fn a_first_start_that_is_interrupted_leaves_an_empty_store() {
    interrupt_each_operation(
        |_| (),
        |folder| open(folder).map(drop),
        |data, ()| assert_eq!(contents_at_next_start(data), []),
    );
}

#[test]
fn a_start_that_is_interrupted_leaves_the_store_whole() {
    interrupt_each_operation(
        used_store,
        |folder| open(folder).map(drop),
        |data, before| assert!(contents_at_next_start(data) == *before),
    );
}

#[test]
fn a_start_that_is_interrupted_leaves_a_damaged_store_as_it_is() {
    let damaged_store = |data: &Path| {
        used_store(data);
        let log = database::log_file(&data.join("store"));
        fs::write(&log, &fs::read(&log).unwrap()[..700]).unwrap();
        files_of_store(data)
    };
    interrupt_each_operation(
        damaged_store,
        |folder| open(folder).map(drop),
        |data, before| {
            let refusal = open(&DataDir::lock(data).unwrap()).err();
            assert!(matches!(refusal, Some(StoreError::Unopenable { is_untouched: true, .. })));
            assert!(files_of_store(data) == *before);
        },
    );
}

#[test]
fn a_restore_that_is_interrupted_leaves_the_old_store_or_the_new_one() {
    let restore = |folder: &DataDir| {
        let fill = |disk: Arc<dyn Disk>| {
            write_some(disk.clone(), "orchard").and_then(|_| write_some(disk, "tower"))
        };
        folder.replace(fill).map(drop)
    };
    let old_and_new = |data: &Path| {
        let elsewhere = data.with_file_name("elsewhere");
        restore(&DataDir::lock(&elsewhere).unwrap()).unwrap();
        [used_store(data), contents_at_next_start(&elsewhere)]
    };
    interrupt_each_operation(old_and_new, restore, |data, [old, new]| {
        let expected = if data.join("store.replaced-1").exists() { new } else { old };
        assert!(contents_at_next_start(data) == *expected);
    });
}

#[test]
fn a_shrinking_that_is_interrupted_leaves_the_store_whole() {
    // The history is so short that all of it is kept. No copy is tried, as on a disk that is full.
    let shrink = |folder: &DataDir| {
        let store = PathBuf::from(env::var_os("INTERRUPT_FOLDER").unwrap()).join("store");
        folder.shrink(Arc::new(Database::open(&store)?))
    };
    interrupt_each_operation(used_store, shrink, |data, before| {
        assert!(contents_at_next_start(data) == *before);
    });
}
