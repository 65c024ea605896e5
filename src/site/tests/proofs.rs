//! The key `freshness`, and the warnings that an outstation may have no proof.

use super::line_load::site_of;
use super::*;
use crate::site::Freshness;
use crate::site::line_load::link_loads;

/// Common addresses on one link, each with this many analogues. The keys start at line 2.
fn link(addresses: usize, analogues: usize, keys: &str) -> Folder {
    site_of(addresses, analogues, |n| format!("{keys}\nlink_address = 1\ncommon_address = {}", n + 1))
}

#[test]
fn freshness_is_auto_unless_set() {
    let of = |keys| with_keys("outstation.north", keys).site().outstations[0].freshness;
    let found = ["", "freshness = 'auto'", "freshness = 'link'"].map(of);
    assert_eq!(found, [Freshness::Auto, Freshness::Auto, Freshness::Link]);
}

// At 1100 baud an octet takes 10 ms, and an exchange 220 ms besides its objects. An address is 3 octets.
#[test]
fn an_interrogation_is_three_short_exchanges_and_the_points_without_tags() {
    let site = with_keys("outstation.north", "baud = 1100\nturnaround = '20ms'").site();
    let north = &link_loads(&site.outstations, &site.lists)[0];
    let (command, analogues, others) = (3 * (220 + 40), 220 + 2 * 60, 220 + 2 * 40);
    assert_eq!((north.points, north.interrogations_take.as_millis()), (4, command + analogues + others));
}

#[test]
fn a_slow_link_says_what_follows_and_what_to_do() {
    let balanced = &link(1, 300, "balanced = true").findings()[0];
    assert!(balanced.contains("unless its changes carry time tags") && balanced.contains("raise `baud`"));
    let polled = &link(20, 1, "").findings()[0];
    assert!(
        polled.contains("20 common addresses that ignores test") && polled.contains("own `link_address`")
    );
}

finding_tests! {
    freshness_is_one_of_two: link(1, 1, "freshness = 'tag'") => "Error opmeter.toml:2: `freshness` must be one of \"auto\", \"link\"";
    trusting_the_link_is_a_warning: link(1, 1, "freshness = 'link'")
        => "Warning opmeter.toml:2: `freshness` is \"link\", so the values of `s0` are Good whenever it answers";

    a_balanced_interrogation_within_half_of_fail_after_is_none: link(1, 25, "baud = 1100\nbalanced = true") => ;
    a_slower_one_needs_time_tags: link(1, 26, "baud = 1100\nbalanced = true")
        => "Warning opmeter.toml:2: interrogating the 26 points on the link of `s0` takes 2.56 s at 1100 baud, over half of its `fail_after` of 5s, so `s0` will";
    a_balanced_links_addresses_add_up: link(2, 5, "baud = 1100\nbalanced = true")
        => "Warning opmeter.toml:2: interrogating the 10 points on the link of `s0` takes 2.60 s";
    a_trusted_link_needs_no_quick_interrogation: link(1, 300, "freshness = 'link'\nbalanced = true") => "Warning opmeter.toml:2: `freshness` is";

    a_polled_link_with_one_address_needs_none_either: link(1, 1, "baud = 1100\nfail_after = '2s'") => ;
    a_few_addresses_fit_a_polled_link: link(4, 20, "") => ;
    many_do_not: link(20, 1, "") => "Warning opmeter.toml:1: interrogating the 20 points on the link of `s0` takes 3.";
    the_same_addresses_on_links_of_their_own_do: site_of(20, 1, |n| format!("link_address = {n}\ncommon_address = 1")) => ;
    a_shared_polled_link_is_confirmed_once_a_second: link(2, 1, "fail_after = '1.1s'")
        => "Warning opmeter.toml:2: `fail_after` is too short for a link with several common addresses, where `s0` may be confirmed only every 1.1s";
    a_longer_fail_after_allows_for_that: link(2, 1, "fail_after = '1.5s'") => ;
}
