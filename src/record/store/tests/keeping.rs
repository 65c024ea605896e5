use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use super::*;

#[test]
fn overrides_and_values_outlive_a_restart_under_any_spelling_of_their_names() {
    let dir = TempDir::new().unwrap();
    let folder = dir.path().join("a b?c%20#é/state");
    let full =
        Override { expires: Some(Timestamp(9)), reason: Some("'; é\0".into()), ..manual("wind  1", -0.1) };
    let (store, _) = Store::open(&folder).unwrap();
    for (name, setting) in [
        ("Wind 1", Some(manual("Wind 1", 1.0))),
        ("Solar", Some(manual("Solar", 2.0))),
        ("wind  1", Some(full.clone())),
        (" SOLAR", None),
    ] {
        assert_eq!(store.save_override(name, setting).blocking_recv(), Ok(Ok(())));
    }
    assert!(store.save_override("X", Some(manual("X", f64::NAN))).blocking_recv().unwrap().is_err());
    store.save_values(vec![kept("A", 1.0, 1), kept("B", 2.0, 1), kept("C", f64::NAN, 1)]);
    store.save_values(vec![kept("A", 3.0, 2)]);
    store.close();

    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1, "a clean stop leaves one file");
    assert_eq!(fs::metadata(&folder).unwrap().permissions().mode() & 0o777, 0o700);
    let restored = reopen(&folder);
    assert_eq!(restored.overrides, [full]);
    assert_eq!(restored.values, [kept("A", 3.0, 2), kept("B", 2.0, 1)]);
}

#[test]
fn an_acknowledged_override_survives_kill_9_and_the_lock_does_not() {
    const FOLDER: &str = "STORE_TEST_FOLDER";
    // The test runs itself as the process to be killed.
    if let Some(folder) = std::env::var_os(FOLDER) {
        let (store, _) = Store::open(folder.as_ref()).unwrap();
        for value in (1..).map(f64::from) {
            store.save_values(many(500, value));
            store.save_override("A", Some(manual("A", value))).blocking_recv().unwrap().unwrap();
            writeln!(io::stdout(), "saved").unwrap();
        }
    }
    let dir = TempDir::new().unwrap();
    for acknowledged in [1, 7, 20] {
        let mut child = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", thread::current().name().unwrap()])
            .env(FOLDER, dir.path())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let seen = lines
            .by_ref()
            .filter(|line| line.as_ref().unwrap().ends_with("saved"))
            .take(acknowledged)
            .count();
        let second = Store::open(dir.path());
        child.kill().unwrap();
        child.wait().unwrap();
        assert_eq!(seen, acknowledged);
        assert!(matches!(second, Err(Error::InUse(_))));
        assert!(reopen(dir.path()).overrides[0].value >= acknowledged as f64);
    }
    assert_eq!(files(&dir).len(), 1, "nothing was set aside");
}

#[test]
fn every_commit_is_flushed_to_the_disk() {
    let dir = TempDir::new().unwrap();
    let connection = database::open(&file(&dir)).unwrap();
    // SQLite's manual: 2 is FULL, which syncs the write-ahead log at each commit.
    assert_eq!(connection.query_row("PRAGMA synchronous", [], |row| row.get(0)), Ok(2));
}

#[test]
fn a_second_store_is_refused_until_the_first_closes() {
    let dir = TempDir::new().unwrap();
    let (first, _) = Store::open(dir.path()).unwrap();
    assert!(matches!(Store::open(&dir.path().join(".")), Err(Error::InUse(_))));
    first.close();
    Store::open(dir.path()).unwrap().0.close();
}

#[test]
fn past_the_limit_the_oldest_values_go_and_until_then_none_does() {
    let dir = TempDir::new().unwrap();
    let (offline, year) = (kept("OFFLINE", 1.0, 0), 365 * 86_400_000);
    for (name, expected) in [("B", ["A", "B", "OFFLINE"]), ("C", ["A", "B", "C"])] {
        let mut store = Stepped::new(dir.path());
        store.disk.contents.max_values = 3;
        store.save_values(vec![offline.clone(), kept("A", 1.0, year), kept(name, 1.0, year)]);
        store.end_healthy();
        assert_eq!(reopen(dir.path()).values.iter().map(|kept| &kept.key).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn the_largest_batch_is_kept_whole() {
    let dir = TempDir::new().unwrap();
    let mut store = Stepped::new(dir.path());
    store.disk.contents.set_values(many(100_000, 1.0).into_iter());
    assert_eq!(store.disk.save_values(), Ok(()));
    let reader = Connection::open(file(&dir)).unwrap();
    assert_eq!(reader.query_row("SELECT count(*) FROM last_good", [], |row| row.get(0)), Ok(100_000));
}

#[test]
fn changes_coalesce_by_name_while_the_thread_is_stuck() {
    let mut inbox = worker::Inbox::default();
    for value in (0..100).map(f64::from) {
        inbox.add_values(many(10, value));
        inbox.add_override("a", Some(manual("a", value)), oneshot::channel().0);
    }
    assert_eq!((inbox.earlier_values.len(), inbox.latest_values.len()), (10, 10));
    assert_eq!((inbox.overrides.len(), inbox.replies.len()), (1, 1));
}
