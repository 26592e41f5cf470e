"""Machines made of Linux namespaces, which reach each other only through a router of their own.

No namespace has a name or a link to the real network, and each ends with the test's process.
"""

import ctypes
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from tests.support.servers import PostgresServer, RedisServer

_UNSHARE = ["unshare", "--net", "--uts", "--ipc", "--pid", "--mount-proc", "--kill-child"]
_NETWORK_NAMESPACE = 0x40000000


def why_no_namespaces():
    """What keeps this machine from making them, if anything."""
    script = "ip link add type veth && ip rule add blackhole && mount -t tmpfs own /tmp"
    try:
        done = subprocess.run([*_UNSHARE, "sh", "-c", script], capture_output=True, text=True)
    except OSError as error:
        return str(error)
    return done.stderr.strip() if done.returncode else None


class Host(ExitStack):
    """It has its own network and process ids, and its own files in `folder`."""

    def __init__(self, folder, address):
        super().__init__()
        self.folder, self.address = folder, address
        script = f"hostname robot && mount -t tmpfs own '{folder}' && echo && exec cat"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        first = self.enter_context(subprocess.Popen([*_UNSHARE, "sh", "-c", script], **pipes))
        assert first.stdout.readline(), "The host could not be made."
        self.pid = psutil.Process(first.pid).children()[0].pid
        self._started = []
        self.callback(self._switch_off, first)
        self.run("ip", "link", "set", "lo", "up")

    def run(self, *command, **keywords):
        """What a command prints."""
        return subprocess.check_output(self._inside(command), text=True, **keywords)

    def start(self, *command, **keywords):
        self._started.append(subprocess.Popen(self._inside(command), **keywords))

    def signal_all(self, number):
        for started in self._started:
            for process in psutil.Process(started.pid).children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(number)
            started.send_signal(number)

    @contextmanager
    def entered(self):
        """Within the block, this thread and what it starts are on the host's network."""
        with (
            Path("/proc/thread-self/ns/net").open() as outer,
            Path(f"/proc/{self.pid}/ns/net").open() as inner,
        ):
            _join(inner)
            try:
                yield
            finally:
                _join(outer)

    def _inside(self, command):
        return ["nsenter", f"--target={self.pid}", "--all", "--", *map(str, command)]

    def _switch_off(self, first):
        first.stdin.close()  # With its first process, all the others end.
        for started in self._started:
            started.kill()
            started.wait()


class Network(ExitStack):
    """Within its block, this thread is on the router, and reaches every host."""

    def __init__(self, folder):
        super().__init__()
        self._folder, self._count = folder, 0

    def __enter__(self):
        self._folder.mkdir()
        self._router = self.enter_context(Host(self._folder, "127.0.0.1"))
        self._router.run("sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward")
        self.enter_context(self._router.entered())
        return self

    def add_host(self):
        self._count += 1
        link, subnet = f"to{self._count}", f"10.77.{self._count}"
        host = self.enter_context(Host(self._folder, f"{subnet}.2"))
        _ip(f"link add {link} up type veth peer eth0 netns {host.pid}")
        _ip(f"address add {subnet}.1/24 dev {link}")
        with host.entered():
            _ip("link set eth0 up")
            _ip(f"address add {host.address}/24 dev eth0")
            _ip(f"route add default via {subnet}.1")
        return host

    def add_server(self, server):
        """A host that runs it."""
        host = self.add_host()
        with host.entered():
            self.enter_context(server)
        return host

    @contextmanager
    def cut(self, host, *others):
        """Packets between them vanish, both ways, and nobody is told."""
        pairs = [pair for other in others for pair in ((host, other), (other, host))]
        rules = [f"from {one.address} to {two.address} blackhole" for one, two in pairs]
        for rule in rules:
            _ip(f"rule add {rule}")
        yield
        for rule in rules:
            _ip(f"rule delete {rule}")


class RemotePostgres(PostgresServer):
    def _command(self):
        (self.folder / "data/pg_hba.conf").write_text("host all all all trust\n")
        return [*super()._command(), "-h", "0.0.0.0"]


class RemoteRedis(RedisServer):
    def _command(self):
        return [*super()._command(), "--bind", "0.0.0.0"]


def pebbleplan_with_clock(days):
    """The command, with a calendar that is wrong by so many days. No namespace gives that."""
    shift = f"import time, time_machine; time_machine.travel(time.time() + {days} * 86400).start()"
    return sys.executable, "-c", f"{shift}; from pebbleplan_api.cli import main; main()"


def _ip(words):
    subprocess.run(["ip", *words.split()], check=True)


def _join(namespace):
    if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), _NETWORK_NAMESPACE):
        raise OSError(ctypes.get_errno(), "The network namespace cannot be joined.")
