//! Outstations on one line, or one link, must agree on how it works.

use std::collections::HashMap;

use super::table::Table;
use crate::site::{Outstation, Port};

pub fn check(outstations: &[(Outstation, Table<'_>)]) {
    let (mut devices, mut lines, mut links, mut stations) =
        (HashMap::new(), HashMap::new(), HashMap::new(), HashMap::new());
    for (this, table) in outstations {
        let (port, link_address) = (&this.channel.port, this.channel.link_address);
        if let Port::Serial(path) = port
            && let Ok(device) = path.canonicalize()
        {
            let first: &Outstation = devices.entry(device).or_insert(this);
            if first.channel.port != *port {
                let message =
                    format!("is another name for the port of `{}`; write the same path", first.name);
                table.error("serial", message);
            }
        }
        let disagree = |first: &Outstation, shared: &str, keys: &[(&str, bool)]| {
            for (key, _) in keys.iter().filter(|(_, same)| !same) {
                let (this, first) = (&this.name, &first.name);
                let remedy = "set it to the same value in both";
                table.error(
                    key,
                    format_args!("differs between `{first}` and `{this}`, which share a {shared}; {remedy}"),
                );
            }
        };
        let first = *lines.entry(port).or_insert(this);
        disagree(first, "line", &line_keys(first, this));
        let first = *links.entry((port, link_address)).or_insert(this);
        disagree(first, "link address", &link_keys(first, this));
        if let Some(twin) = stations.insert((port, link_address, this.common_address), &this.name) {
            let message = format!("is that of `{twin}` on the same link; correct it or `link_address`");
            table.error("common_address", message);
        }
    }
}

fn line_keys(a: &Outstation, b: &Outstation) -> [(&'static str, bool); 4] {
    [
        ("baud", a.line.baud == b.line.baud),
        ("parity", a.line.parity == b.line.parity),
        ("stop_bits", a.line.stop_bits == b.line.stop_bits),
        ("link_address_size", a.line.link_address_size == b.line.link_address_size),
    ]
}

fn link_keys(a: &Outstation, b: &Outstation) -> [(&'static str, bool); 7] {
    [
        ("reply_timeout", a.link.reply_timeout == b.link.reply_timeout),
        ("repeats", a.link.repeats == b.link.repeats),
        ("poll_interval", a.link.poll_interval == b.link.poll_interval),
        ("single_character", a.link.single_character == b.link.single_character),
        ("cause_size", a.widths.cause() == b.widths.cause()),
        ("common_address_size", a.widths.common_address() == b.widths.common_address()),
        ("ioa_size", a.widths.ioa() == b.widths.ioa()),
    ]
}
