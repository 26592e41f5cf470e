"""Debian's Firefox, driven through Marionette, which is WebDriver on a plain socket.

Playwright sends commands that the ESR does not know, and Debian has no geckodriver.
"""

import json
import os
import socket
import subprocess
from contextlib import contextmanager

from tests.support.servers import find_program, free_port
from tests.support.waiting import PATIENCE_SECONDS, wait_until

_NO_BACKGROUND_NETWORKING = {
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.provider.mozilla.updateURL": "",
    "browser.startup.page": 0,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.getAddons.cache.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
}


@contextmanager
def running_firefox(folder):
    """Its profile and its downloads go to `folder`."""
    port = free_port()
    own = {
        "marionette.port": port,
        "browser.download.folderList": 2,
        "browser.download.dir": str(folder),
        "browser.download.alwaysOpenPanel": False,
    }
    preferences = (_NO_BACKGROUND_NETWORKING | own).items()
    lines = (f'user_pref("{name}", {json.dumps(value)});\n' for name, value in preferences)
    (folder / "user.js").write_text("".join(lines))
    program = find_program("firefox-esr", "firefox-esr", "firefox")
    # Without the second variable, Firefox keeps its own server for settings.
    environment = os.environ | {"HOME": str(folder), "MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"}
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", folder]
    with subprocess.Popen(command, env=environment) as process, socket.socket() as connection:
        try:
            wait_until(lambda: connection.connect_ex(("127.0.0.1", port)) == 0, "Firefox to listen")
            yield Firefox(connection.makefile("rwb"))
        finally:
            process.terminate()


class Firefox:
    """An element is named by an XPath, and waited for."""

    def __init__(self, stream):
        self._stream = stream
        self._receive()
        self.send("NewSession", timeouts={"implicit": int(1000 * PATIENCE_SECONDS)})

    def send(self, command, **parameters):
        message = json.dumps([0, 0, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%b" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._receive()
        assert not error, error["message"]
        return result and result.get("value")

    def evaluate(self, expression):
        return self.send("ExecuteScript", script=f"return {expression}", args=[], sandbox=None)

    def click(self, path):
        self.send("ElementClick", id=self._find(path))

    def type(self, path, text):
        self.send("ElementSendKeys", id=self._find(path), text=str(text))

    def click_beside_the_middle(self, path, dx):
        origin = self.send("FindElement", using="xpath", value=path)
        move = {"type": "pointerMove", "origin": origin, "x": dx, "y": 0}
        press = [{"type": type, "button": 0} for type in ("pointerDown", "pointerUp")]
        mouse = {"type": "pointer", "id": "mouse", "actions": [move, *press]}
        self.send("PerformActions", actions=[mouse])

    def expect(self, text):
        wait_until(lambda: text in self.evaluate("document.body.innerText"), repr(text))

    def _find(self, path):
        (id,) = self.send("FindElement", using="xpath", value=path).values()
        return id

    def _receive(self):
        size = b""
        while (digit := self._stream.read(1)).isdigit():
            size += digit
        return json.loads(self._stream.read(int(size)))
