"""Chromium, driven by plain WebDriver."""

import base64
import json
import os
import shutil
import urllib.error
import urllib.request
from pathlib import Path
from typing import Any

from peers.ports import LOOPBACK
from peers.process import Process
from peers.waiting import wait_for

ELEMENT = "element-6066-11e4-a52e-4f735466cecf"
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {LOOPBACK}",
]


class Browser:
    def __init__(self, folder: Path) -> None:
        chromium = shutil.which("chromium")
        if not chromium:
            raise FileNotFoundError("chromium is missing: install it and try again")
        self._http = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        self._driver = Process(["chromedriver", "--port=0"], folder / "chromedriver.log")
        # Chromium cannot start its sandbox as root.
        flags = [*FLAGS, f"--user-data-dir={folder / 'chromium'}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        wanted = {"goog:chromeOptions": {"binary": chromium, "args": flags}, "goog:loggingPrefs": {"browser": "ALL"}}
        try:
            port = self._driver.wait_for_line("started successfully").split()[-1].rstrip(".")
            self._url = f"http://{LOOPBACK}:{port}/session"
            self._url += "/" + self._call("", {"capabilities": {"alwaysMatch": wanted}})["sessionId"]
        except BaseException:
            self._driver.stop()
            raise

    def open(self, url: str) -> None:
        self._call("/url", {"url": url})

    def run(self, script: str, *arguments: object) -> Any:  # noqa: ANN401 - JSON
        """Runs the body of a function in the page, and waits for it if it gives a promise."""
        return self._call("/execute/sync", {"script": script, "args": arguments})

    def texts(self, selector: str) -> list[str]:
        """What each matching element shows, with single spaces."""
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.checkVisibility() ? e.innerText : '')"
        return [" ".join(text.split()) for text in self.run(script, selector)]

    def text(self, selector: str) -> str:
        return " ".join(self.texts(selector))

    def wait_for_text(self, selector: str, wanted: str) -> None:
        wait_for(lambda: wanted in self.text(selector), lambda: f"{wanted!r} in {self.text(selector)[:500]!r}")

    def click(self, selector: str) -> None:
        # WebDriver would leave it under the header, which stays in view.
        self.run("document.querySelector(arguments[0]).scrollIntoView({block: 'center'})", selector)
        self._call(f"{self._find(selector)}/click", {})

    def type(self, selector: str, keys: str) -> None:
        self._call(f"{self._find(selector)}/value", {"text": keys})

    def emulate(self, width: int, height: int, *, dark: bool = False) -> None:
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        media = {"features": [{"name": "prefers-color-scheme", "value": "dark" if dark else "light"}]}
        self._call("/goog/cdp/execute", {"cmd": "Emulation.setDeviceMetricsOverride", "params": size})
        self._call("/goog/cdp/execute", {"cmd": "Emulation.setEmulatedMedia", "params": media})

    def limit_speed(self, bits_a_second: int) -> None:
        speed = {"latency": 50, "download_throughput": bits_a_second // 8, "upload_throughput": bits_a_second // 8}
        self._call("/chromium/network_conditions", {"network_conditions": speed})

    def screenshot(self, path: Path) -> None:
        path.write_bytes(base64.b64decode(self._call("/screenshot")))

    def complaints(self) -> list[str]:
        """What the console has gained since the last call: errors, failed requests and breaches of the policy."""
        return [entry["message"] for entry in self._call("/se/log", {"type": "browser"})]

    def close(self) -> None:
        try:
            self._call("", method="DELETE")
        finally:
            self._driver.stop()

    def _find(self, selector: str) -> str:
        return f"/element/{self._call('/element', {'using': 'css selector', 'value': selector})[ELEMENT]}"

    def _call(self, path: str, body: object = None, method: str | None = None) -> Any:  # noqa: ANN401 - JSON
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self._url + path, data, {"Content-Type": "application/json"}, method=method)
        try:
            with self._http.open(request, timeout=60) as response:
                return json.load(response)["value"]
        except urllib.error.HTTPError as error:
            raise ChildProcessError(f"{path}: {json.load(error)['value']['message']}") from None
