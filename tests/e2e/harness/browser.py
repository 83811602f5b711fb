"""Opens pages in the Chromium on PATH, and asks it what a reader would see."""

import json
import os
import select
import shutil

import pytest

from .process import PATIENCE, Process, wait_for

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --remote-debugging-pipe""".split()

# Lists what lies beyond the screen's edge, or is cut short by the box around it.
CUT_OFF = """[...document.body.querySelectorAll('*')].filter(element => {
    const box = element.getBoundingClientRect();
    const text = element.matches('td, th, dd, li, pre, .row > span');
    return box.width > 0 && (box.left < 0 || box.right > %d ||
                             text && element.scrollWidth > element.clientWidth + 1);
}).slice(0, 5).map(element => element.outerHTML.slice(0, 200))"""


class Browser:
    """Speaks the DevTools protocol, which Chromium reads from descriptor 3 and writes to 4."""

    def __init__(self, profile):
        chromium = shutil.which("chromium") or pytest.skip("chromium is not on PATH")
        (its_in, self._to), (self._from, its_out) = os.pipe(), os.pipe()
        self._process = Process(
            ["sh", "-c", 'exec "$@" 3<&0 4>/proc/self/fd/$0 </dev/null', its_out, chromium, *FLAGS,
             *["--no-sandbox"] * (os.geteuid() == 0), f"--user-data-dir={profile}", "about:blank"],
            stdin=its_in, pass_fds=[its_out])
        os.close(its_in)
        os.close(its_out)
        self._unread, self._id, self._session = b"", 0, {}
        self.width = 0

    def close(self):
        self._process.stop()
        os.close(self._to)
        os.close(self._from)

    def _read(self):
        while b"\0" not in self._unread:
            assert select.select([self._from], [], [], 4 * PATIENCE)[0], self._process.output
            assert (more := os.read(self._from, 1 << 20)), self._process.output
            self._unread += more
        text, self._unread = self._unread.split(b"\0", 1)
        return json.loads(text)

    def call(self, method, **params):
        self._id += 1
        request = {"id": self._id, "method": method, "params": params} | self._session
        os.write(self._to, json.dumps(request).encode() + b"\0")
        while (answer := self._read()).get("id") != self._id:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def open(self, path):
        if not self._session:
            target = self.call("Target.createTarget", url="about:blank")
            self._session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Page.navigate", url=path.as_uri())
        wait_for(lambda: self.evaluate("location.href + document.readyState")
                 == path.as_uri() + "complete", "the page")

    def show(self, width, media="screen", scheme="light"):
        self.width = width
        self.call("Emulation.setScrollbarsHidden", hidden=True)
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=800,
                  deviceScaleFactor=1, mobile=False)
        self.call("Emulation.setEmulatedMedia", media=media,
                  features=[{"name": "prefers-color-scheme", "value": scheme}])

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def cut_off(self):
        return self.evaluate(CUT_OFF % self.width)
