use super::*;
use crate::record::stability::{Connection as Connected, MAX_CONNECTIONS};
use crate::record::store::connections::MAX_UPLINKS;

fn connected(boot: &str, start_ms: i64, end_ms: i64) -> Connected {
    Connected {
        boot: boot.into(),
        booted: Timestamp(0),
        start_ms,
        end_ms,
        cause: None,
        far_end: Default::default(),
    }
}

fn hand_over(store: &Stepped, uplink: &str, changed: &[Connected]) {
    store.shared.lock().inbox.connections.add(changed.iter().map(|each| (uplink.to_owned(), each.clone())));
}

fn read(dir: &TempDir) -> BTreeMap<String, Vec<Connected>> {
    read_connections(dir.path()).unwrap().unwrap()
}

#[test]
fn connections_keep_their_order_whatever_their_times_and_the_latest_is_updated_in_place() {
    let dir = TempDir::new().unwrap();
    let expected = [connected("z", 50, 90), connected("a", 1, 9), connected("m", 5, 6)];
    let mut store = Stepped::new(dir.path());
    hand_over(&store, "neso", &[connected("z", 50, 50), connected("z", 50, 60)]);
    store.step();
    hand_over(&store, "neso", &expected[..2]);
    store.step();
    store.end_healthy();
    // Handed over before the file has been read.
    let (store, _) = Store::open(dir.path()).unwrap();
    store.save_connections(vec![("neso".into(), expected[2].clone())]);
    store.close();
    assert_eq!(reopen(dir.path()).connections["neso"], expected);
}

#[test]
fn connections_and_names_are_bounded_and_the_oldest_go() {
    let dir = TempDir::new().unwrap();
    let all: Vec<_> = (0..MAX_CONNECTIONS as i64 + 2).map(|at| connected("a", at, at)).collect();
    let mut store = Stepped::new(dir.path());
    hand_over(&store, "unused", &all[..1]);
    for part in all.chunks(MAX_CONNECTIONS) {
        hand_over(&store, "neso", part);
        store.step();
    }
    (1..MAX_UPLINKS).for_each(|number| hand_over(&store, &number.to_string(), &all[..1]));
    store.step();
    store.end_healthy();
    let stored = read(&dir);
    assert!(stored["neso"] == all[2..]);
    assert_eq!((stored.len(), stored.get("unused")), (MAX_UPLINKS, None));
}

#[test]
fn a_new_file_gets_the_whole_history() {
    let dir = folder_with(FORMAT_1);
    let mut expected = read(&dir);
    let mut store = Stepped::new(dir.path());
    store.sql("PRAGMA wal_checkpoint(TRUNCATE)");
    fs::write(file(&dir), "rubbish").unwrap();
    store.disk.open.as_mut().unwrap().check_due = Instant::now();
    hand_over(&store, "neso", &[connected("new", 1, 2)]);
    store.step();
    store.end_healthy();
    expected.get_mut("neso").unwrap().push(connected("new", 1, 2));
    assert_eq!(read(&dir), expected);
    assert!(find_set_aside(dir.path()).is_some());
}

#[test]
fn reading_changes_and_makes_nothing_and_sees_what_a_crash_left_in_the_log() {
    let dir = TempDir::new().unwrap();
    assert_eq!(read_connections(&dir.path().join("missing")).unwrap(), None);
    assert!(files(&dir).is_empty());
    let mut store = Stepped::new(dir.path());
    hand_over(&store, "neso", &[connected("a", 1, 2)]);
    store.step();
    store.end_healthy();
    for has_log in [true, false] {
        let before = files(&dir);
        assert_eq!(before.contains_key("opmeter.db-wal"), has_log);
        assert_eq!(read(&dir)["neso"], [connected("a", 1, 2)]);
        assert!(files(&dir) == before);
        reopen(dir.path());
    }
    fs::write(file(&dir), "rubbish").unwrap();
    assert!(read_connections(dir.path()).unwrap_err().to_string().contains("corrupt"));
}

#[test]
fn a_row_of_nonsense_still_counts_as_a_disconnect() {
    let dir = folder_with(&format!("{FORMAT_1} UPDATE connections SET end_ms = 'soon' WHERE id = 2"));
    let lost = &read(&dir)["neso"][1];
    assert_eq!(lost.start_ms, lost.end_ms);
    assert!(lost.cause.as_ref().unwrap().contains("unreadable"));
}
