"""The line between an outstation and the bridge, made by socat."""

from pathlib import Path

from peers.ports import LOOPBACK, ReservedPort
from peers.process import Process


class Cable:
    """Two joined pseudo-terminals or, given a port, a serial terminal server."""

    def __init__(self, folder: Path, name: str, port: ReservedPort | None = None) -> None:
        self.outstation_end = folder / f"{name}-outstation"
        self.bridge_end = folder / f"{name}-tty"
        self._port = port
        self._log_file = folder / f"{name}-socat.log"
        self._socat: Process | None = None

    def settings(self) -> dict[str, object]:
        """The keys of `[outstation.NAME]` that lead here."""
        if self._port:
            return {"tcp": str(self._port)}
        # A pseudo-terminal has no parity.
        return {"serial": str(self.bridge_end), "parity": "none"}

    def plug(self) -> None:
        if self._port:
            other_end = f"tcp-listen:{self._port.number},bind={LOOPBACK},reuseaddr,nodelay,fork"
            is_ready = self._port.is_listening
        else:
            other_end = f"pty,raw,echo=0,link={self.bridge_end}"
            is_ready = self.bridge_end.exists
        self._socat = Process(["socat", f"pty,raw,echo=0,link={self.outstation_end}", other_end], self._log_file)
        self._socat.wait_for(lambda: self.outstation_end.exists() and is_ready(), "socat to open both ends")

    def unplug(self) -> None:
        """The device file vanishes, as that of a USB adapter does."""
        if self._socat:
            self._socat.stop()
            self._socat = None
        # A link left behind could come to point at another test's terminal.
        self.outstation_end.unlink(missing_ok=True)
        self.bridge_end.unlink(missing_ok=True)
