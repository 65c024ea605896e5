//! How to point a gateway at the rehearsal.

use std::net::SocketAddr;
use std::path::Path;

use crate::host::text::printable;
use crate::tools::rehearse::stage::Listening;

/// A state folder of its own keeps the rehearsal out of the site's stability record.
const RUN_APART: &str = "OPMETER__STATE_DIR=rehearsal-state opmeter run";

pub fn for_iec104(gateway: SocketAddr, casdu: u16) -> String {
    format!(
        "Connecting to {gateway} as the IEC 104 client, for CASDU {casdu}.\n\
         Start opmeter like this, or the rehearsal enters the site's stability record:\n  {RUN_APART}\n\n"
    )
}

pub fn for_mqtt(
    &Listening { address, names, client_id, ca_file }: &Listening<'_>,
    has_password: bool,
) -> String {
    let accepted = if has_password { "that of --password-file" } else { "any of 56 characters or more" };
    format!(
        "Listening on {address} as the MQTT server. Set the gateway to:\n  \
         host      {}\n  port      {}\n  id, user  {client_id}\n  password  {accepted}\n  \
         trust     {} (new for each rehearsal)\n\
         For opmeter, if its uplink is [uplink.neso]:\n{}\n",
        names.join(" or "),
        address.port(),
        printable(&ca_file.to_string_lossy()),
        overrides(names.first().unwrap_or(&""), address.port(), ca_file),
    )
}

fn overrides(host: &str, port: u16, ca: &Path) -> String {
    let ca = printable(&ca.to_string_lossy()).replace('\'', r"'\''");
    format!(
        "  OPMETER__UPLINK__NESO__HOST={host} OPMETER__UPLINK__NESO__PORT={port} \\\n  \
         OPMETER__UPLINK__NESO__CA_FILE='{ca}' \\\n  {RUN_APART}\n"
    )
}
