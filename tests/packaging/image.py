"""The Dockerfile's last stage, built by buildah and run as an engine would run it."""

import json
import os
import signal
from collections.abc import Mapping, Sequence
from pathlib import Path

from peers.process import Process
from shipped import DEPLOY, PROJECT, output


class Image:
    """No base image is pulled: a local folder, laid out by the build stage's own script, stands in for that stage."""

    def __init__(self, folder: Path) -> None:
        store, stage = folder / "store", folder / "stage"
        self._buildah = ["buildah", "--storage-driver=vfs", f"--root={store}", f"--runroot={store}/run"]
        output(DEPLOY / "container/lay-out", os.environ["OPMETER_BIN"], stage / "image")
        options = ["--isolation=chroot", "--format=docker", "--pull-never", f"--build-context=build={stage}"]
        self.buildah("bud", *options, "--tag=opmeter", PROJECT)
        self.config = json.loads(self.buildah("inspect", "--type=image", "opmeter"))["Docker"]["config"]
        self.container = self.buildah("from", "--quiet", "--pull-never", "opmeter").strip()
        self.root = Path(self.buildah("mount", self.container).strip())

    def buildah(self, *arguments: str | Path) -> str:
        return output(*self._buildah, *arguments)


class Container(Process):
    """The image's own command, user and environment, as process 1 on a read-only root.

    `buildah run` gives neither of those two without an OCI runtime, so `unshare` does.
    """

    def __init__(self, image: Image, log: Path, mounts: Mapping[str, Path], environment: Mapping[str, str]) -> None:
        self._config, root = image.config, image.root
        self._environment = [*image.config["Env"], *(f"{name}={value}" for name, value in environment.items())]
        mounts = {"/dev/null": Path("/dev/null"), "/dev/urandom": Path("/dev/urandom"), **mounts}
        (root / "proc").mkdir(exist_ok=True)
        script = [f"mount --bind -o ro {root} {root}", f"mount -t proc proc {root}/proc"]
        for inside, source in mounts.items():
            target = Path(f"{root}{inside}")
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                target.touch()
            script.append(f"mount --bind -o {'rw' if inside in image.config['Volumes'] else 'ro'} {source} {target}")
        namespaces = ["unshare", "--mount", "--pid", "--fork", "--kill-child"]
        mount = ["sh", "-ec", "\n".join([*script, 'exec "$@"']), "-"]
        super().__init__(
            [*namespaces, *mount, *self._as_user(root, image.config["Entrypoint"] + image.config["Cmd"])], log
        )

    @property
    def pid(self) -> int:
        """Of process 1, as the host numbers it."""
        return int(output("pgrep", "--parent", str(self.child.pid)))

    def execute(self, *command: str) -> str:
        """As `docker exec`."""
        enter = ["nsenter", f"--target={self.pid}", "--pid"]
        return output(*enter, *self._as_user(Path("/proc", str(self.pid), "root"), command))

    def terminate(self) -> int:
        os.kill(self.pid, signal.SIGTERM)
        return self.wait_for_exit()

    def _as_user(self, root: Path, command: Sequence[str]) -> list[str]:
        user, group = self._config["User"].split(":")
        confine = [f"--root={root}", f"--wd={self._config['WorkingDir']}", f"--setuid={user}", f"--setgid={group}"]
        return ["env", "--ignore-environment", *self._environment, "/usr/bin/unshare", *confine, *command]
