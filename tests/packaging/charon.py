"""strongSwan's daemon, in a network namespace of its own that has no interface up."""

import os
from collections.abc import Sequence
from pathlib import Path

from peers.process import Process
from shipped import DEPLOY, output

PLUGINS = ("random", "nonce", "openssl", "kdf", "kernel-netlink", "socket-default", "vici")


class Charon(Process):
    def __init__(self, folder: Path, more_plugins: Sequence[str] = ()) -> None:
        root, plugins = Path(os.environ["STRONGSWAN_ROOT"]), [*more_plugins, *PLUGINS]
        folder.mkdir(exist_ok=True)
        self._connections, self.uri = folder / "swanctl.conf", f"--uri=unix://{folder}/vici"
        (folder / "strongswan.conf").write_text(f"""
include {DEPLOY}/strongswan/retransmit.conf
charon {{
    load = {" ".join(plugins)}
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
        self.environment = {
            "STRONGSWAN_CONF": str(folder / "strongswan.conf"),
            "LD_LIBRARY_PATH": f"{root}/usr/lib/ipsec",
            "PATH": f"{root}/usr/sbin:{os.environ['PATH']}",
        }
        # A /run of its own, for its pid file.
        apart = ["unshare", "--net", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /run && exec "$@"', "-"]
        # It is unpacked, not installed, so its plugins are not where it would look.
        preload = ":".join(f"{root}/usr/lib/ipsec/plugins/libstrongswan-{name}.so" for name in plugins)
        command: list[str | Path] = [*apart, "env", f"LD_PRELOAD={preload}", root / "usr/lib/ipsec/charon"]
        super().__init__(command, folder / "charon.log", self.environment)
        self.wait_for_line("worker threads")

    def swanctl(self, *arguments: str) -> str:
        return output("swanctl", *arguments, self.uri, environment=self.environment)

    def load(self, connections: str) -> str:
        self._connections.write_text(connections)
        return self.swanctl("--load-all", "--clear", "--noprompt", f"--file={self._connections}")

    def ip(self, command: str) -> None:
        output("nsenter", f"--target={self.child.pid}", "--net", "ip", *command.split())
