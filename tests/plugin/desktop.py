"""Start the real QGIS in a profile of its own, and talk to it."""

import json
import os
import signal
import subprocess
import textwrap
import time
from contextlib import suppress
from pathlib import Path

# The news feed and the check for plugin updates are QGIS's own network calls.
SETTINGS = r"""
[PythonPlugins]
processing=true
MetaSearch=false
db_manager=false
grassprovider=false
otbprovider=false
sagaprovider=false

[core]
NewsFeed\httpsfeedqgisorg\disabled=true

[app]
plugin_installer\checkOnStart=false

[qgis]
checkVersion=false
"""


class Desktop:
    """Call it with code and the values of its names; it returns what the code left in `result`."""

    def __init__(self, home, variables=()):
        self.home, self.profile, self.mailbox = home, home / "profiles" / "default", home / "mailbox"
        self.mailbox.mkdir(parents=True, exist_ok=True)
        if not (self.profile / "QGIS").exists():
            (self.profile / "QGIS").mkdir(parents=True)
            (self.profile / "QGIS" / "QGIS3.ini").write_text(SETTINGS)
        dropped = ("BLUESITE_", "PYTHON", "VIRTUAL_ENV", "QT_", "WAYLAND_")
        self.environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith(dropped)},
            "PATH": os.defpath,
            "LC_ALL": "C.UTF-8",
            "QGIS_CUSTOM_CONFIG_PATH": str(home),
            "BLUESITE_TEST_MAILBOX": str(self.mailbox),
            "BLUESITE_TEST_RUNNER": str(os.getpid()),
            **dict(variables),
        }
        script = Path(__file__).with_name("inside_qgis.py")
        screen = ["xvfb-run", "-a", "-s", "-screen 0 1400x900x24"]
        qgis = ["qgis", "--noversioncheck", "--nologo", "--profiles-path", home, "--code", script]
        with (home / "qgis.log").open("w") as log:
            self.process = subprocess.Popen(
                [*screen, *qgis],
                env=self.environment,
                stdout=log,
                stderr=log,
                start_new_session=True,
                cwd=home,
            )

    def __call__(self, code, timeout_s=300, **values):
        reply = self.mailbox / "reply.json"
        (self.mailbox / "request.partial").write_text(
            json.dumps([textwrap.dedent(code), values], default=str)
        )
        (self.mailbox / "request.partial").replace(self.mailbox / "request.json")
        deadline = time.monotonic() + timeout_s
        while not reply.exists():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.close()
                raise AssertionError(f"QGIS ended or hung:\n{(self.home / 'qgis.log').read_text()[:1500]}")
            time.sleep(0.02)
        answer = json.loads(reply.read_text())
        reply.unlink()
        assert "error" not in answer, answer["error"]
        assert not answer["crashes"], answer["crashes"][0]
        return answer["result"]

    def install(self, archive):
        """Do what Plugins > Install from ZIP does."""
        self(
            "import pyplugin_installer; pyplugin_installer.instance().installFromZipFile(path)", path=archive
        )
        self("QgsSettings().sync()")

    def run(self, tool, **parameters):
        """Fill in the tool's form and press Run."""
        return self("result = run(tool, **parameters)", tool=tool, parameters=parameters)

    def draw(self, name, source, features):
        """Add a memory layer of (WKT, attributes) pairs, and return its id."""
        return self("result = draw(*arguments).id()", arguments=(name, source, features))

    def rows(self, name, *columns):
        return self("result = rows(*arguments)", arguments=(name, *columns))

    def engines(self):
        """Return the ids of the running processes whose Python is in this profile."""
        found = []
        for path in Path("/proc").glob("[0-9]*/cmdline"):
            with suppress(OSError):
                if path.read_bytes().startswith(os.fsencode(self.profile / "bluesite")):
                    found.append(int(path.parent.name))
        return found

    def succeed(self, tool, **parameters):
        seen = self.run(tool, **parameters)
        assert seen["ok"], seen["refusal"] or seen["log"]
        return seen

    def headless(self, *arguments, **variables):
        """Run qgis_process in the same profile. Debian's wrapper for it is broken, hence .bin."""
        program = "qgis_process.bin" if Path("/usr/bin/qgis_process.bin").exists() else "qgis_process"
        environment = {**self.environment, "QT_QPA_PLATFORM": "offscreen", **variables}
        return subprocess.run(
            [program, *map(str, arguments)],
            env=environment,
            capture_output=True,
            text=True,
            timeout=300,
            cwd=self.home,
        )

    def close(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGTERM)
        self.process.wait(30)
