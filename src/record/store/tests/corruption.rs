use super::*;

/// Overwrites every page but the first.
fn damage(dir: &TempDir) {
    let mut bytes = fs::read(file(dir)).unwrap();
    bytes[4096..].fill(0xAB);
    fs::write(file(dir), bytes).unwrap();
}

#[test]
fn a_file_that_is_corrupt_at_the_start_is_set_aside_whole() {
    let harms: [fn(&TempDir); 4] = [
        damage,
        |dir| fs::write(file(dir), "not SQLite at all").unwrap(),
        |dir| fs::write(file(dir), &fs::read(file(dir)).unwrap()[..5000]).unwrap(),
        |dir| Connection::open(file(dir)).unwrap().execute_batch("DROP TABLE overrides").unwrap(),
    ];
    for (number, harm) in harms.into_iter().enumerate() {
        let dir = folder_with(FORMAT_1);
        harm(&dir);
        let before = fs::read(file(&dir)).unwrap();
        let mut store = Stepped::new(dir.path());
        let aside = fs::read(store.status().set_aside.unwrap()).unwrap();
        // Past the header, where a file that opens is marked as having a log.
        assert!(aside.len() == before.len() && aside.get(100..) == before.get(100..), "{number}");
        assert_eq!(store.restored.try_recv().unwrap().overrides, []);
        assert_eq!(store.save("A", Some(1.0)), Ok(()));
        store.end_healthy();
        assert_eq!(reopen(dir.path()).overrides, [manual("A", 1.0)]);
    }
}

#[test]
fn the_log_goes_with_it_and_nothing_is_overwritten() {
    for content in ["rubbish", ""] {
        let dir = TempDir::new().unwrap();
        for (suffix, text) in [("", content), ("-wal", "log"), (".corrupt-1", "1"), (".corrupt-2-wal", "2")] {
            fs::write(folder::with_suffix(&file(&dir), suffix), text).unwrap();
        }
        Stepped::new(dir.path()).end_healthy();
        let files = files(&dir);
        for (suffix, text) in [("3", content), ("3-wal", "log"), ("1", "1"), ("2-wal", "2")] {
            assert_eq!(files[&format!("opmeter.db.corrupt-{suffix}")], text.as_bytes());
        }
    }
}

#[test]
fn a_file_that_goes_corrupt_later_is_replaced_by_one_with_all_that_is_in_force() {
    for is_found_by_a_write in [true, false] {
        let dir = folder_with(FORMAT_1);
        let mut store = Stepped::new(dir.path());
        store.save("Battery 1", None).unwrap();
        store.save("A", Some(1.0)).unwrap();
        store.sql("PRAGMA wal_checkpoint(TRUNCATE); PRAGMA shrink_memory");
        damage(&dir);
        if is_found_by_a_write {
            store.save_values(vec![kept("B", 2.0, 1)]);
        } else {
            store.disk.open.as_mut().unwrap().check_due = Instant::now();
            store.step();
        }
        assert!(store.status().set_aside.unwrap().ends_with("opmeter.db.corrupt-1"));
        store.end_healthy();
        let Restored { overrides, values, .. } = reopen(dir.path());
        assert_eq!(overrides.iter().map(|manual| &manual.name).collect::<Vec<_>>(), ["A", "Wind"]);
        assert_eq!(values.last().unwrap().value, 12.75);
        assert_eq!(values.len(), 1 + usize::from(is_found_by_a_write));
    }
}

#[test]
fn a_row_of_nonsense_costs_only_itself() {
    let dir = folder_with(&format!(
        "{}
        INSERT INTO overrides VALUES ('A', 'A', 'NaN', 1, NULL, NULL), ('B', 'B', 9e999, 1, NULL, NULL),
            ('C', 'C', 1, 1, 'soon', NULL), ('D', 'not D', 1, 1, NULL, NULL), ('E', 'E', NULL, 1, NULL, NULL);
        INSERT INTO last_good VALUES ('A', x'00', 1), ('B', -9e999, 1), ('C', 1, 1.5),
            (CAST(x'FF' AS TEXT), 1, 1), (x'41', 1, 1);
        PRAGMA writable_schema = ON;
        UPDATE sqlite_schema SET sql = replace(sql, 'value REAL', 'value REAL NOT NULL');",
        // SQLite reads a NaN as NULL, and will not write one into such a column.
        FORMAT_1.replace("value REAL NOT NULL", "value REAL")
    ));
    let Restored { overrides, values, .. } = reopen(dir.path());
    assert_eq!((overrides.len(), values.len(), files(&dir).len()), (2, 1, 1));
}
