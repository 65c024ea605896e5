"""The VPN template, loaded by strongSwan in a network namespace that has no interface up."""

import os
import re
import secrets
from pathlib import Path

from peers.process import Process
from shipped import DEPLOY, output

ANSWERS = {
    "OUR_GATEWAY": "192.0.2.1",
    "NESO_GATEWAY": "198.51.100.1",
    "ALLOCATED_ADDRESS": "10.9.8.7",
    "NESO_CLIENTS": "10.1.0.0/24, 10.2.0.5",
    "PRE_SHARED_KEY": secrets.token_hex(24),
}
PLUGINS = ("random", "nonce", "openssl", "kdf", "kernel-netlink", "socket-default", "vici")
START_NO_TUNNEL = "connections {\nneso {\nchildren {\nmetering {\nstart_action = none\n}\n}\n}\n}\n"
# NESO's choices, as strongSwan names them.
CIPHERS = {"AES_GCM_16_256", "AES_CBC_256"}
HASHES = {name for bits in (256, 384, 512) for name in (f"HMAC_SHA2_{bits}_{bits // 2}", f"PRF_HMAC_SHA2_{bits}")}
GROUPS_16_TO_20 = {"MODP_4096", "MODP_6144", "MODP_8192", "ECP_256", "ECP_384"}


def test_strongswan_loads_the_filled_in_template_with_neso_s_settings(rig):
    root, folder = Path(os.environ["STRONGSWAN_ROOT"]), rig.folder
    filled = re.sub(r"<(\w+)>", lambda name: ANSWERS[name[1]], (DEPLOY / "strongswan/swanctl.conf").read_text())
    (folder / "swanctl.conf").write_text(filled + START_NO_TUNNEL)
    (folder / "strongswan.conf").write_text(f"""
include {DEPLOY}/strongswan/retransmit.conf
charon {{
    load = {" ".join(PLUGINS)}
    plugins {{
        vici {{
            socket = unix://{folder}/vici
        }}
    }}
    filelog {{
        stderr {{
            cfg = 2
        }}
    }}
}}
swanctl {{
    load = ""
}}
""")
    environment = {
        "STRONGSWAN_CONF": str(folder / "strongswan.conf"),
        "LD_LIBRARY_PATH": f"{root}/usr/lib/ipsec",
    }
    # A /run of its own, for its pid file.
    apart = ["unshare", "--net", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /run && exec "$@"', "-"]
    # It is unpacked, not installed, so its plugins are not where it would look.
    preload = ":".join(f"{root}/usr/lib/ipsec/plugins/libstrongswan-{name}.so" for name in PLUGINS)
    command = [*apart, "env", f"LD_PRELOAD={preload}", root / "usr/lib/ipsec/charon"]
    charon = Process(command, folder / "charon.log", environment)
    rig.callback(charon.stop)
    charon.wait_for_line("worker threads")

    def swanctl(*arguments):
        return output(root / "usr/sbin/swanctl", *arguments, f"--uri=unix://{folder}/vici", environment=environment)

    loaded = swanctl("--load-all", "--noprompt", f"--file={folder}/swanctl.conf")
    assert "loaded ike secret 'ike-neso'" in loaded
    assert "successfully loaded 1 connections" in loaded
    assert swanctl("--list-sas") == ""

    listed = " ".join(swanctl("--list-conns").split())
    for expected in (
        "IKEv2",
        "dpd delay 10s",
        "local pre-shared key authentication: id: 192.0.2.1",
        "remote pre-shared key authentication: id: 198.51.100.1",
        "local: 10.9.8.7/32 remote: 10.1.0.0/24 10.2.0.5/32",
    ):
        assert expected in listed

    child, ike = charon.log().split(" conn neso:")[1].split("  version = ")
    assert seconds(ike, "rekey_time") + seconds(ike, "over_time") == 28_800
    assert seconds(child, "rekey_time") < seconds(child, "life_time") == 3_600
    proposals = re.findall(r"(IKE|ESP):([\w/]+)", child + ike)
    assert {protocol for protocol, _ in proposals} == {"IKE", "ESP"}
    for _, proposal in proposals:
        assert set(proposal.split("/")) - CIPHERS - HASHES - {"NO_EXT_SEQ"} == GROUPS_16_TO_20


def seconds(log, key):
    return int(re.findall(rf" {key} = (\d+)", log)[0])
