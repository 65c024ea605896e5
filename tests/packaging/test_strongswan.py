"""The VPN template and its keeper, against strongSwan in network namespaces of their own."""

import re
import secrets

from charon import Charon
from peers.process import Process
from peers.waiting import wait_for
from shipped import DEPLOY

ANSWERS = {
    "OUR_GATEWAY": "192.0.2.1",
    "NESO_GATEWAY": "198.51.100.1",
    "ALLOCATED_ADDRESS": "10.9.8.7",
    "NESO_CLIENTS": "10.1.0.0/24, 10.2.0.5",
    "PRE_SHARED_KEY": secrets.token_hex(24),
}
START_ACTION = "connections {{\nneso {{\nchildren {{\nmetering {{\nstart_action = {}\n}}\n}}\n}}\n}}\n"
# NESO's choices, as strongSwan names them.
CIPHERS = {"AES_GCM_16_256", "AES_CBC_256"}
HASHES = {name for bits in (256, 384, 512) for name in (f"HMAC_SHA2_{bits}_{bits // 2}", f"PRF_HMAC_SHA2_{bits}")}
GROUPS_16_TO_20 = {"MODP_4096", "MODP_6144", "MODP_8192", "ECP_256", "ECP_384"}


def filled_in(answers, start_action):
    template = (DEPLOY / "strongswan/swanctl.conf").read_text()
    return re.sub(r"<(\w+)>", lambda name: answers[name[1]], template) + START_ACTION.format(start_action)


def test_strongswan_loads_the_filled_in_template_with_neso_s_settings(rig):
    charon = Charon(rig.folder)
    rig.callback(charon.stop)
    loaded = charon.load(filled_in(ANSWERS, "none"))
    assert "loaded ike secret 'ike-neso'" in loaded
    assert "successfully loaded 1 connections" in loaded
    assert charon.swanctl("--list-sas") == ""

    listed = " ".join(charon.swanctl("--list-conns").split())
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


def test_the_tunnel_comes_back_after_the_far_end_has_refused_it(rig):
    """ESP is done outside the kernel, which may lack it. That cannot trap, so the tunnel is only started."""
    ours, theirs = (Charon(rig.folder / name, ["kernel-libipsec"]) for name in ("ours", "theirs"))
    our_answers = ANSWERS | {"NESO_GATEWAY": "192.0.2.2", "NESO_CLIENTS": "10.2.0.5/32"}
    their_answers = ANSWERS | {
        "OUR_GATEWAY": "192.0.2.2",
        "NESO_GATEWAY": "192.0.2.1",
        "ALLOCATED_ADDRESS": "10.2.0.5",
        "NESO_CLIENTS": "10.9.8.7/32",
    }
    rig.callback(ours.stop)
    rig.callback(theirs.stop)
    ours.ip(f"link add name wan type veth peer name wan netns {theirs.child.pid}")
    for charon, answers in ((ours, our_answers), (theirs, their_answers)):
        charon.ip(f"address add {answers['OUR_GATEWAY']}/24 dev wan")
        charon.ip(f"address add {answers['ALLOCATED_ADDRESS']}/32 dev wan")
        charon.ip("link set wan up")
    theirs.load(filled_in(their_answers | {"PRE_SHARED_KEY": "not yet agreed"}, "none"))
    ours.load(filled_in(our_answers, "start"))
    ours.wait_for_line("received AUTHENTICATION_FAILED")
    wait_for(lambda: ours.swanctl("--list-sas") == "", "strongSwan to give up")

    theirs.load(filled_in(their_answers, "none"))
    keeper = Process(
        ["sh", "-x", DEPLOY / "strongswan/keep-tunnel", ours.uri], rig.folder / "keep.log", ours.environment
    )
    rig.callback(keeper.stop)
    wait_for(lambda: "INSTALLED" in ours.swanctl("--list-sas"), ours.log)
    keeper.wait_for(lambda: keeper.log().count("+ sleep") >= 3, "another look at the tunnel")
    assert ours.swanctl("--list-sas").count("INSTALLED") == 1


def seconds(log, key):
    return int(re.findall(rf" {key} = (\d+)", log)[0])
