//! Outstations on one line, or one link, must agree on how it works.

use std::collections::HashMap;

use super::table::Table;
use crate::site::{LineMode, Outstation, Port};

pub fn check(outstations: &[(Outstation, Table<'_>)]) {
    let (mut devices, mut lines, mut links, mut stations) =
        (HashMap::new(), HashMap::new(), HashMap::new(), HashMap::new());
    for (this, table) in outstations {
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
        for (channel, prefix) in this.channels().zip(["", "backup_"]) {
            let port_key =
                format!("{prefix}{}", if matches!(channel.port, Port::Serial(_)) { "serial" } else { "tcp" });
            if let Port::Serial(path) = &channel.port
                && let Ok(device) = path.canonicalize()
            {
                let (first, port) = *devices.entry(device).or_insert((this, &channel.port));
                if *port != channel.port {
                    let message =
                        format!("is another name for the port of `{}`; write the same path", first.name);
                    table.error(&port_key, message);
                }
            }
            let (first, first_address) = *lines.entry(&channel.port).or_insert((this, channel.link_address));
            disagree(first, "line", &line_keys(first, this));
            if this.line.mode == LineMode::Balanced && first_address != channel.link_address {
                let message = format!(
                    "is also the port of `{}`, but a balanced line has one link; correct one of them",
                    first.name
                );
                table.error(&port_key, message);
            }
            let (first, first_prefix) = *links.entry(channel).or_insert((this, prefix));
            if first_prefix != prefix {
                let message = format!(
                    "leads to a link of `{}` that is a main channel and a backup at once; give the backup its own port or link address",
                    first.name
                );
                table.error(&port_key, message);
            } else {
                disagree(first, "link address", &link_keys(first, this));
            }
        }
        if let Some(twin) = stations.insert((&this.channel, this.common_address), &this.name) {
            let message = format!("is that of `{twin}` on the same link; correct it or `link_address`");
            table.error("common_address", message);
        }
    }
}

fn line_keys(a: &Outstation, b: &Outstation) -> Vec<(&'static str, bool)> {
    match (a.line.mode, b.line.mode) {
        (LineMode::Iec104(a), LineMode::Iec104(b)) => {
            vec![
                ("t1", a.t1 == b.t1),
                ("t2", a.t2 == b.t2),
                ("t3", a.t3 == b.t3),
                ("k", a.k == b.k),
                ("w", a.w == b.w),
            ]
        }
        (LineMode::Iec104(_), _) | (_, LineMode::Iec104(_)) => vec![("protocol", false)],
        (a_mode, b_mode) => vec![
            ("balanced", a_mode == b_mode),
            ("baud", a.line.baud == b.line.baud),
            ("parity", a.line.parity == b.line.parity),
            ("turnaround", a.line.turnaround == b.line.turnaround || a.line.baud != b.line.baud),
            ("rs485", a.line.rs485 == b.line.rs485),
            ("master_link_address", a.line.dialect.master_address == b.line.dialect.master_address),
            ("reverse_direction_bit", a.line.dialect.is_reversed == b.line.dialect.is_reversed),
            ("stop_bits", a.line.stop_bits == b.line.stop_bits),
            ("link_address_size", a.line.link_address_size == b.line.link_address_size),
        ],
    }
}

fn link_keys(a: &Outstation, b: &Outstation) -> [(&'static str, bool); 10] {
    let backup_port = |each: &Outstation| each.backup.as_ref().map(|backup| backup.port.clone());
    let is_serial = matches!(backup_port(a).or(backup_port(b)), Some(Port::Serial(_)));
    [
        (if matches!(a.channel.port, Port::Serial(_)) { "serial" } else { "tcp" }, a.channel == b.channel),
        (if is_serial { "backup_serial" } else { "backup_tcp" }, backup_port(a) == backup_port(b)),
        ("backup_link_address", backup_port(a) != backup_port(b) || a.backup == b.backup),
        ("reply_timeout", a.link.reply_timeout == b.link.reply_timeout),
        ("repeats", a.link.repeats == b.link.repeats),
        ("poll_interval", a.link.poll_interval == b.link.poll_interval),
        ("single_character", a.link.single_character == b.link.single_character),
        ("cause_size", a.widths.cause() == b.widths.cause()),
        ("common_address_size", a.widths.common_address() == b.widths.common_address()),
        ("ioa_size", a.widths.ioa() == b.widths.ioa()),
    ]
}
