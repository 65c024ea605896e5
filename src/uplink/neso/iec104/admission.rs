//! Who may connect, and who makes way when every place is taken (D15).

use std::cmp::Reverse;
use std::net::IpAddr;

use ipnet::IpNet;

pub(super) const MAX_CONNECTIONS: usize = 16;

/// Never reused, and higher for a later connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ConnectionId(pub(super) u64);

/// An IPv4 address and its IPv4-mapped IPv6 form are the same, in `allow` and in `peer`.
pub fn is_allowed(allow: &[IpNet], peer: IpAddr) -> bool {
    allow.iter().any(|network| match (network, peer.to_canonical()) {
        (IpNet::V6(network), IpAddr::V4(peer)) => {
            network.network().to_ipv4_mapped().is_some() && network.contains(&peer.to_ipv6_mapped())
        }
        (network, peer) => network.contains(&peer),
    })
}

/// The oldest idle connection of the host that has most, so that a host that keeps connecting pushes out only
/// its own, and never one of NESO's that is about to send STARTDT.
pub(super) fn choose_eviction(
    idle: impl Iterator<Item = (ConnectionId, IpAddr)> + Clone,
) -> Option<ConnectionId> {
    let held_by = |host| idle.clone().filter(|&(_, other)| other == host).count();
    idle.clone().max_by_key(|&(id, host)| (held_by(host), Reverse(id))).map(|(id, _)| id)
}
