//! File permissions do not bind root, so each fault is made in another way.

use super::*;

#[test]
fn a_full_disk_is_reported_and_what_waits_is_written_when_there_is_room() {
    let dir = TempDir::new().unwrap();
    let mut store = Stepped::new(dir.path());
    store.sql("PRAGMA max_page_count = 1");
    store.save_values(many(1000, 1.0));
    store.assert_problem("is full");
    assert_eq!(store.save("A", Some(1.0)), Ok(()), "an override that fits does not wait for the values");
    let long = "B".repeat(9000);
    assert!(store.save(&long, Some(2.0)).unwrap_err().contains("is full"));
    store.save_values(many(1000, 2.0));

    store.sql("PRAGMA max_page_count = 100000");
    store.step();
    store.end_healthy();
    let restored = reopen(dir.path());
    assert_eq!(restored.overrides, [manual("A", 1.0), manual(&long, 2.0)]);
    assert_eq!(restored.values.iter().filter(|kept| kept.value == 2.0).count(), 1000);
}

#[test]
fn a_locked_file_is_retried_unprompted() {
    let dir = folder_with(FORMAT_1);
    let other = Connection::open(file(&dir)).unwrap();
    other.execute_batch("BEGIN EXCLUSIVE").unwrap();
    let (store, _) = Store::open(dir.path()).unwrap();
    assert!(store.save_override("wind", None).blocking_recv().unwrap().unwrap_err().contains("locked"));
    assert!(store.status().problem.unwrap().contains("locked"));

    drop(other);
    let deadline = Instant::now() + Duration::from_secs(30);
    while store.status().problem.is_some() {
        assert!(Instant::now() < deadline);
        thread::sleep(Duration::from_millis(10));
    }
    store.close();
    assert_eq!(reopen(dir.path()).overrides.len(), 1);
}

#[test]
fn a_folder_that_cannot_be_made_is_no_refusal() {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("state"), "a file").unwrap();
    let (store, _) = Store::open(&dir.path().join("state")).unwrap();
    let answer = store.save_override("A", None).blocking_recv().unwrap();
    assert!(answer.unwrap_err().contains("cannot be made"));
    store.close();
}

#[test]
fn a_late_restore_leaves_out_what_was_changed_meanwhile() {
    let (dir, mounted) = (TempDir::new().unwrap(), folder_with(FORMAT_1));
    let folder = dir.path().join("state");
    fs::write(&folder, "a file").unwrap();
    let mut store = Stepped::new(&folder);
    assert!(store.save("wind", None).is_err());
    assert!(store.restored.try_recv().is_err());

    fs::remove_file(&folder).unwrap();
    fs::rename(&mounted, &folder).unwrap();
    store.step();
    let overrides = store.restored.try_recv().unwrap().overrides;
    assert_eq!(overrides.iter().map(|manual| &manual.name).collect::<Vec<_>>(), ["Battery 1"]);
    store.end_healthy();
    assert_eq!(reopen(&folder).overrides, overrides);
}

#[test]
fn a_store_that_cannot_be_written_gives_what_its_file_and_log_hold() {
    for is_stopped_cleanly in [true, false] {
        let dir = TempDir::new().unwrap();
        let mut store = Stepped::new(dir.path());
        store.save("A", Some(1.0)).unwrap();
        if is_stopped_cleanly {
            store.disk.close()
        } else {
            store.end_healthy()
        }
        // As on a read-only file system, SQLite cannot make the log's index.
        let index = dir.path().join("opmeter.db-shm");
        drop(fs::remove_file(&index));
        std::os::unix::fs::symlink("missing/index", &index).unwrap();

        let mut store = Stepped::new(dir.path());
        assert_eq!(store.restored.try_recv().unwrap().overrides, [manual("A", 1.0)]);
        assert!(store.save("B", Some(2.0)).is_err());
        store.assert_problem("read-only");

        fs::remove_file(&index).unwrap();
        store.step();
        store.end_healthy();
        assert_eq!(reopen(dir.path()).overrides, [manual("A", 1.0), manual("B", 2.0)]);
    }
}

#[test]
fn a_deleted_file_or_folder_is_made_again_with_all_that_it_held() {
    for is_whole_folder in [false, true] {
        let dir = TempDir::new().unwrap();
        let mut store = Stepped::new(dir.path());
        store.save("A", Some(1.0)).unwrap();
        if is_whole_folder { fs::remove_dir_all(&dir) } else { fs::remove_file(file(&dir)) }.unwrap();
        store.step();
        assert!(Store::open(dir.path()).is_err());
        store.end_healthy();
        assert_eq!(reopen(dir.path()).overrides, [manual("A", 1.0)]);
    }
}

#[test]
fn a_reader_delays_nothing_until_it_has_made_the_log_too_long() {
    let dir = TempDir::new().unwrap();
    let mut store = Stepped::new(dir.path());
    let reader = Connection::open(file(&dir)).unwrap();
    reader.execute_batch("BEGIN; SELECT count(*) FROM last_good").unwrap();
    store.save_values(many(100, 1.0));
    assert_eq!(store.status().problem, None);

    let size = database::log_size(&file(&dir));
    store.disk.max_log_bytes = size - 1;
    store.save_values(many(100, 2.0));
    store.assert_problem("locked");
    assert_eq!(database::log_size(&file(&dir)), size);

    drop(reader);
    store.step();
    store.end_healthy();
    assert_eq!(reopen(dir.path()).values[0].value, 2.0);
}
