//! Backups, restores, stores that will not open, and those of earlier releases.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use slotd_proto::v1::delivery_service_client::DeliveryServiceClient;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::event_service_client::EventServiceClient;
use slotd_proto::v1::schedule_service_client::ScheduleServiceClient;
use slotd_proto::v1::*;
use tonic::Code;

use crate::harness::*;

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released");

fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    paths.filter_map(|path| Some((path.file_name()?.into(), fs::read(path).ok()?))).collect()
}

async fn put(daemon: &Daemon, request: PutJobRequest) -> Receipt {
    DeliveryServiceClient::new(daemon.channel()).put_job(request).await.unwrap().into_inner()
}

async fn snapshot(daemon: &Daemon, schedule: &str) -> Snapshot {
    let request = GetSnapshotRequest { schedule: schedule.into() };
    ScheduleServiceClient::new(daemon.channel()).get_snapshot(request).await.unwrap().into_inner()
}

#[tokio::test]
async fn a_restore_has_all_that_the_backup_had_and_uses_no_revision_slot_or_id_again() {
    let mut daemon = Daemon::start("");
    for name in ["farm", "tower", "road"] {
        daemon.apply(name);
    }
    let kept = put_job("kept", FAR_OFF, "once");
    let problem = snapshot(&daemon, "tower").await.problem;
    let receipt = put(&daemon, kept.clone()).await;
    assert_eq!(daemon.run("backup copy --json").json()["schedules"], 3);
    daemon.run("restore copy --config slotd.toml").fails(1, "is in use by another slotd");

    // After the first time, it is an earlier restore's numbers that must not come again.
    let mut seen = Vec::<Event>::new();
    for age in ["", " --age 1h", " --age 1h", ""] {
        let lost = put(&daemon, put_job("lost", FAR_OFF, "")).await;
        let mut watch = daemon.watch(0).await;
        watch.until(|event| (event.revision > lost.revision + 30).then_some(())).await;
        seen.extend(watch.seen);
        daemon.stop();
        daemon.run(&format!("restore copy --config slotd.toml{age}")).ok();
        daemon.restart();

        assert_eq!(put(&daemon, kept.clone()).await, receipt);
        assert_eq!(snapshot(&daemon, "tower").await.problem, problem);
        assert!(snapshot(&daemon, "road").await.jobs.iter().all(|job| job.job != "lost"));
        let resumed = WatchRequest {
            from_revision: Some(seen.last().unwrap().revision + 1),
            ..Default::default()
        };
        let refused = EventServiceClient::new(daemon.channel()).watch(resumed).await.unwrap_err();
        assert_eq!(refused.code(), Code::OutOfRange);
        let mut watch = daemon.watch(0).await;
        watch.pages(5).await;
        watch.looks(2).await;
        assert!(matches!(watch.seen[0].change, Some(Change::Restored(_))));
        for (new, made) in watch.seen.iter().filter_map(|event| Some((event, committed(event)?))) {
            let earlier =
                seen.iter().filter(|old| old.schedule == new.schedule).filter_map(committed);
            assert!(
                earlier.into_iter().all(|old| old.id < made.id && old.end_slot <= made.start_slot),
                "{new:?}"
            );
        }
    }
    assert!(daemon.folder.path("data/store.replaced-2/db").exists());
}

#[test]
fn the_daemon_keeps_its_last_few_backups_and_a_restore_takes_the_newest_that_is_whole() {
    let mut daemon = Daemon::start("backups = 2\nbackup_interval = '1s'");
    daemon.apply("farm");
    let kept = || {
        Vec::from_iter(
            files(&daemon.folder.path("data/backups"))
                .into_keys()
                .filter(|path| path.extension().is_some()),
        )
    };
    let first = eventually("a backup", || kept().into_iter().next());
    eventually("the first to go", || (!kept().contains(&first)).then_some(()));
    daemon.stop();
    let kept = Vec::from_iter(
        files(&daemon.folder.path("data/backups"))
            .into_iter()
            .filter(|(path, _)| path.extension().is_some()),
    );
    let [.., (older, _), (newer, bytes)] = &kept[..] else { panic!("{} backups", kept.len()) };
    let newer = format!("data/backups/{}", newer.display());
    daemon.folder.write(&newer, &bytes[..bytes.len() / 2]);

    let store = files(&daemon.folder.path("data/store"));
    daemon
        .run(&format!("restore {newer} --config slotd.toml"))
        .fails(2, "its checksum does not match");
    daemon.run("restore slotd.toml --config slotd.toml").fails(2, "it is not a slotd backup");
    assert!(store == files(&daemon.folder.path("data/store")));
    let restored = daemon.run("restore --config slotd.toml");
    assert!(
        restored.err.contains(&newer) && restored.out.contains(older.to_str().unwrap()),
        "{}",
        restored.err
    );
}

#[test]
fn the_backups_of_a_store_that_has_gone_stop_an_empty_start_and_are_never_pushed_out() {
    let mut daemon = Daemon::start("backup_dir = 'kept'\nbackups = 1\nbackup_interval = '1s'");
    daemon.apply("farm");
    let kept = daemon.folder.path("kept");
    eventually("a backup", || files(&kept).into_keys().find(|path| path.extension().is_some()));
    daemon.stop();
    fs::remove_dir_all(daemon.folder.path("data")).unwrap();
    daemon.run("serve --config slotd.toml").fails(1, "has no store, but");
    daemon.run("restore --config slotd.toml").ok();

    daemon.folder.write("kept/00000009000000000000.slotd-backup", "another station's");
    let before = files(&kept);
    daemon.restart();
    eventually("the failure", || {
        daemon.run("status").ok().contains("a later revision").then_some(())
    });
    assert!(files(&kept) == before);
}

#[test]
fn a_store_that_cannot_be_written_is_not_called_damaged() {
    let mut daemon = Daemon::start("");
    daemon.apply("farm");
    daemon.stop();
    let folder = slotd_server::store::DataDir::lock(&daemon.folder.path("data")).unwrap();
    let full = std::io::ErrorKind::StorageFull;
    let error = folder.open(|_| Err(std::io::Error::from(full).into())).err().unwrap().to_string();
    assert!(error.contains("make room") && !error.contains("slotd restore"), "{error}");
    drop(folder);
    daemon.restart();
    assert_eq!(daemon.schedule("farm")["items"], 4);
}

#[test]
fn a_backup_that_cannot_be_written_shows_in_status() {
    let daemon = Daemon::start("backup_dir = 'slotd.toml/backups'");
    daemon.apply("farm");
    eventually("the failure", || {
        daemon.run("status").ok().contains("The last backup failed").then_some(())
    });
}

#[test]
fn a_store_that_is_damaged_is_left_as_it_is_and_the_error_leads_to_a_restore() {
    let mut daemon = Daemon::start("");
    daemon.apply("farm");
    daemon.run("backup copy").ok();
    let damages: [fn(&Path); 6] = [
        |db| fs::write(db, vec![0xa5; 600_000]).unwrap(),
        |db| fs::write(db, []).unwrap(),
        |db| fs::write(db, &fs::read(db).unwrap()[..700]).unwrap(),
        |db| fs::write(db.with_file_name("conf"), "not the settings of sled").unwrap(),
        |db| fs::remove_file(db.with_file_name("FORMAT")).unwrap(),
        |db| fs::remove_dir_all(db.parent().unwrap()).unwrap(),
    ];
    for damage in damages {
        daemon.stop();
        let store = daemon.folder.path("data/store");
        damage(&store.join("db"));
        let damaged = files(&store);
        daemon.run("serve --config slotd.toml").fails(1, "`slotd restore --config FILE`");
        assert!(files(&store) == damaged);
        daemon.run("restore copy --config slotd.toml").ok();
        daemon.restart();
        assert_eq!(daemon.schedule("farm")["items"], 4);
    }
}

#[test]
fn a_store_that_was_found_damaged_is_not_copied_again_until_its_files_change() {
    let mut daemon = Daemon::start("");
    daemon.apply("farm");
    daemon.stop();
    let log = daemon.folder.path("data/store/db");
    let whole = fs::read(&log).unwrap();
    fs::write(&log, &whole[..700]).unwrap();
    daemon.run("serve --config slotd.toml").fails(1, "it ends at revision 0");

    // Making a copy of the store or of a plugin would change the time of its folder.
    let changed = || {
        ["data", "data/loaded"]
            .map(|name| daemon.folder.path(name).metadata().unwrap().modified().unwrap())
    };
    let before = changed();
    daemon.run("serve --config slotd.toml").fails(1, "it ends at revision 0");
    assert_eq!(changed(), before);

    fs::write(&log, whole).unwrap();
    daemon.restart();
    assert_eq!(daemon.schedule("farm")["items"], 4);
}

#[test]
fn a_backup_goes_to_standard_output_and_is_restored_from_standard_input() {
    let mut daemon = Daemon::start("");
    daemon.apply("farm");
    let piped = daemon.command("backup -").output().unwrap();
    assert!(piped.status.success() && !daemon.folder.path("-").exists());
    daemon.run("backup - --json").fails(2, "--json needs standard output too");
    daemon.run("delete schedule farm").ok();
    daemon.stop();

    daemon.folder.write("piped", piped.stdout);
    let mut restore = daemon.command("restore - --config slotd.toml");
    restore.stdin(fs::File::open(daemon.folder.path("piped")).unwrap());
    Ran::from(restore.output().unwrap()).ok();
    daemon.restart();
    assert_eq!(daemon.schedule("farm")["items"], 4);
}

/// `released/README.md` says what they hold.
#[tokio::test]
async fn a_store_and_a_backup_of_format_1_open_whole() {
    for is_backup in [false, true] {
        let folder = Folder::new();
        let mut zip =
            zip::ZipArchive::new(fs::File::open(format!("{RELEASED}/format-1.zip")).unwrap())
                .unwrap();
        zip.extract(folder.path("")).unwrap();
        if is_backup {
            folder.write("slotd.toml", "# the defaults");
            folder.run("restore format-1.slotd-backup --config slotd.toml --age 1s").ok();
        }
        let read = |name: &str| fs::read(folder.path(name)).unwrap();
        let [farm, tower, road] =
            ["farm", "tower", "road"].map(|name| read(&format!("{name}.snapshot")));
        let receipt = read("receipt");
        let history = read("history");
        let daemon = Daemon::start_in(folder, "");

        for (name, then) in [("farm", farm), ("tower", tower), ("road", road)] {
            let (then, now): (Snapshot, _) =
                (prost::Message::decode(&then[..]).unwrap(), snapshot(&daemon, name).await);
            assert_eq!(
                (&now.problem, &now.access_points_down),
                (&then.problem, &then.access_points_down)
            );
            let [now, then] = [now, then].map(|snapshot| snapshot.schedule.unwrap());
            assert_eq!((now.slot_length, now.reports), (then.slot_length, then.reports));
            assert!(
                now.totals.unwrap().done >= then.totals.unwrap().done
                    && now.next_slot >= then.next_slot
            );
        }
        let again = put(&daemon, put_job("van", 50_000..60_000, "first")).await;
        assert_eq!(again, prost::Message::decode(&receipt[..]).unwrap());
        let mut watch = daemon.watch(0).await;
        let mut history = if is_backup { &[] } else { &history[..] };
        while !history.is_empty() {
            let then: Event = prost::Message::decode_length_delimited(&mut history).unwrap();
            assert_eq!(watch.until(|event| Some(event.clone())).await, then);
        }
        watch.pages(20).await;
        watch.looks(4).await;
    }
}
