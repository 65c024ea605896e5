use super::*;
use crate::record::store::format::{MIGRATIONS, migrate, version};

#[test]
fn a_file_of_format_1_opens() {
    let Restored { overrides, values, connections } = reopen(folder_with(FORMAT_1).path());
    let spans: Vec<_> =
        connections["neso"].iter().map(|each| (each.start_ms, each.end_ms, each.cause.as_deref())).collect();
    assert_eq!(spans, [(30_000, 90_000, Some("the server hung up")), (92_000, 400_000, None)]);
    assert_eq!(
        connections["neso"].iter().map(|each| each.far_end.to_string()).collect::<Vec<_>>(),
        [
            "IEC 104 client 192.0.2.7 on port 2404, as CASDU 5",
            "MQTT server broker.example.com port 8883, as rtu6"
        ]
    );
    let set = Timestamp(1_768_478_400_000);
    let (expires, reason) = (Some(Timestamp(1_768_482_000_000)), Some("Meter's away".into()));
    assert_eq!(
        overrides,
        [
            Override { set, expires, reason, ..manual("Battery 1", -2.5) },
            Override { set, ..manual("Wind", 0.0) }
        ]
    );
    assert_eq!(values, [kept("WIND = (/dev/ttyS0 1/1/3:100 * 0.0075 + 0)", 12.75, 1_768_478_399_000)]);
}

#[test]
fn migrations_run_in_order_once_each_and_all_or_none() {
    let steps =
        ["CREATE TABLE t (n); INSERT INTO t VALUES (1)", "UPDATE t SET n = n + 2", "UPDATE t SET n = n * 5"];
    let mut connection = Connection::open_in_memory().unwrap();
    let state = |connection: &Connection| {
        (
            version(connection, &steps).unwrap(),
            connection.query_row("SELECT n FROM t", [], |row| row.get(0)).unwrap(),
        )
    };
    migrate(&mut connection, &steps[..1]).unwrap();
    assert!(migrate(&mut connection, &[steps[0], steps[1], "nonsense"]).is_err());
    assert_eq!(state(&connection), (1, 1));
    for _ in 0..2 {
        migrate(&mut connection, &steps).unwrap();
        assert_eq!(state(&connection), (3, 15));
    }
    assert_eq!(migrate(&mut connection, &steps[..2]), Err(Fault::Newer(3)));
}

#[test]
fn a_newer_format_or_another_programs_database_is_left_byte_for_byte() {
    let newer = format!("{FORMAT_1} PRAGMA user_version = {};", MIGRATIONS.len() + 1);
    let cases = [
        (newer.as_str(), "newer opmeter"),
        ("CREATE TABLE t (n)", "another"),
        ("PRAGMA application_id = 7", "another"),
    ];
    for (sql, words) in cases {
        for (mode, leaves_log) in [("DELETE", false), ("WAL", false), ("WAL", true)] {
            let dir = TempDir::new().unwrap();
            let writer = Connection::open(file(&dir)).unwrap();
            writer
                .set_db_config(rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, leaves_log)
                .unwrap();
            writer.execute_batch(&format!("PRAGMA journal_mode = {mode}; {sql}")).unwrap();
            drop(writer);
            let before = files(&dir);

            let mut store = Stepped::new(dir.path());
            assert!(store.save("A", Some(1.0)).is_err());
            store.assert_problem(words);
            assert!(store.restored.try_recv().is_err());
            store.disk.close();
            assert!(files(&dir) == before, "{words}, {mode}, {leaves_log}");
        }
    }
}

#[test]
fn a_newer_format_is_left_even_if_it_looks_damaged() {
    let dir = folder_with(&format!("{FORMAT_1} PRAGMA user_version = 99;"));
    fs::write(file(&dir), &fs::read(file(&dir)).unwrap()[..5000]).unwrap();
    let before = files(&dir);
    Stepped::new(dir.path()).assert_problem("format 99");
    assert!(files(&dir) == before);
}
