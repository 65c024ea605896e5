"""A file system small enough to fill, which only chosen processes can see."""

import errno
import json
from pathlib import Path
from typing import Any

from peers.bridge import opmeter
from peers.process import Process

SIZE = 8 << 20


class SmallDisk:
    """A tmpfs over `folder`, in a mount namespace that ends with its holder. `wrapper` runs a command in there."""

    def __init__(self, folder: Path, config: Path) -> None:
        folder.mkdir()
        script = f'mount -t tmpfs -o size={SIZE} small "$0" && echo mounted && exec sleep infinity'
        command: list[str | Path] = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, folder]
        self._holder = Process(command, folder.with_name("mount.log"))
        self._holder.wait_for(lambda: "mounted" in self._holder.log().splitlines(), "a mount in a user namespace")
        self._config = config
        pid = self._holder.child.pid
        self.wrapper = ["nsenter", f"--target={pid}", "--user", "--mount", "--preserve-credentials"]
        self.from_outside = Path(f"/proc/{pid}/root{folder}")

    def fill(self) -> None:
        """Never writes more than the disk's size, so it could not fill another one."""
        with (self.from_outside / "filler").open("ab", buffering=0) as filler:
            try:
                filler.write(bytes(SIZE))
                filler.write(b"\0")
            except OSError as error:
                if error.errno == errno.ENOSPC:
                    return
                raise
        raise AssertionError("the disk took more than its size")

    def make_room(self) -> None:
        (self.from_outside / "filler").unlink()

    def ask(self, *arguments: str) -> tuple[int, Any]:
        """The exit status and the JSON of a command."""
        result = opmeter(*arguments, "--json", "--config", self._config, wrapper=self.wrapper)
        return result.returncode, json.loads(result.stdout or "null")

    def close(self) -> None:
        self._holder.stop()
