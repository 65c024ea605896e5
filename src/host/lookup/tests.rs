use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use super::*;

/// A name whose lookup is the given function.
struct Name<F>(F);

impl<F: Fn() -> io::Result<Vec<SocketAddr>>> ToSocketAddrs for Name<F> {
    type Iter = std::vec::IntoIter<SocketAddr>;
    fn to_socket_addrs(&self) -> io::Result<Self::Iter> {
        self.0().map(Vec::into_iter)
    }
}

fn in_good_time() -> Instant {
    Instant::now() + Duration::from_secs(20)
}

#[tokio::test]
async fn m2_each_lookup_asks_afresh() {
    static ASKED: AtomicU16 = AtomicU16::new(0);
    let resolver = Resolver::default();
    for port in 0..20 {
        let moving = Name(|| Ok(vec![([127, 0, 0, 1], ASKED.fetch_add(1, Ordering::SeqCst)).into()]));
        assert_eq!(resolver.look_up(moving, in_good_time()).await.unwrap()[0].port(), port);
    }
}

#[tokio::test]
async fn a_name_that_is_unknown_or_has_no_address_fails() {
    let resolver = Resolver::default();
    let unknown = resolver.look_up(Name(|| Err(io::Error::other("not known"))), in_good_time()).await;
    assert_eq!(unknown.unwrap_err().to_string(), "not known");
    let empty = resolver.look_up(Name(|| Ok(Vec::new())), in_good_time()).await;
    assert!(matches!(empty, Err(Error::NoAddress)));
}

#[tokio::test]
async fn stuck_lookups_time_out_are_bounded_and_make_way_when_they_return() {
    let resolver = Resolver::default();
    let mut holds = Vec::new();
    for _ in 0..MOST_LOOKUPS {
        let (hold, held) = mpsc::channel::<Vec<SocketAddr>>();
        holds.push(hold);
        let stuck = Name(move || held.recv().map_err(io::Error::other));
        let late = resolver.look_up(stuck, Instant::now()).await;
        assert!(matches!(late, Err(Error::Io(error)) if error.kind() == io::ErrorKind::TimedOut));
    }
    let localhost = || resolver.look_up(("localhost", 1), in_good_time());
    assert!(matches!(localhost().await, Err(Error::Stuck)));
    holds.pop();
    drop(resolver.threads.acquire().await);
    assert!(localhost().await.unwrap()[0].ip().is_loopback());
}
