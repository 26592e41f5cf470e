"""Real servers from Debian or conda-forge, each on loopback with a port and folder of its own."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import redis

from pebbleplan_worker.stack import server_program
from tests.support.waiting import wait_until

# PostgreSQL and PgBouncer refuse to run as root.
_UNPRIVILEGED = {"user": "nobody"} if os.getuid() == 0 else {}


def find_program(name, debian, conda):
    """Look on the PATH, and then where Debian keeps what it leaves off the PATH."""
    postgres = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
    found = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", *postgres]))
    assert found, (
        f"This test needs {name}. Install it with `apt-get install {debian}` "
        f"or `conda install --channel conda-forge {conda}`."
    )
    return Path(found)


def postgres_program(name):
    return find_program("postgres", "postgresql", "postgresql").resolve().with_name(name)


def free_port():
    """Below the ports that the system hands out, so that it stays free while a server restarts."""
    while True:
        port = 10_000 + secrets.randbelow(22_000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def _signal_each(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


class _Server:
    """Runs within a `with` block. Its URLs hold a password, which no log may show."""

    _account = {}  # noqa: RUF012
    _stop_signal = signal.SIGKILL

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="pebbleplan-test-", dir="/tmp"))
        self.port = free_port()
        if self._account:
            shutil.chown(self.folder, **self._account)
        self._prepare()
        self.start()
        return self

    def __exit__(self, *_):
        self.discard()

    def discard(self):
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                self._command(), stdout=log, stderr=log, cwd=self.folder, **self._account
            )
        wait_until(self._is_up, "the server to start")

    def stop(self):
        """Stop as in a crash."""
        self.process.send_signal(self._stop_signal)
        self.process.wait()

    def restart(self):
        self.stop()
        self.start()

    @contextmanager
    def frozen(self):
        """Its sockets stay open, and nothing answers on them."""
        self.process.send_signal(signal.SIGSTOP)
        processes = [main := psutil.Process(self.process.pid), *main.children()]
        _signal_each(processes, signal.SIGSTOP)
        try:
            yield
        finally:
            _signal_each(processes, signal.SIGCONT)

    def _prepare(self):
        pass

    def _is_up(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        try:
            self._ping()
        except (redis.ConnectionError, psycopg.OperationalError):
            return False
        return True


class RedisServer(_Server):
    """The server that the embedded stack would run. It keeps nothing across a restart."""

    password = "broker-secret"

    def __init__(self, *flags):
        self.flags = flags

    @property
    def url(self):
        return f"redis://:{self.password}@127.0.0.1:{self.port}/0"

    def command(self, *words):
        with redis.Redis.from_url(self.url, protocol=2, decode_responses=True) as client:
            return client.execute_command(*words)

    def full(self):
        return self._configured("maxmemory", 1)

    def read_only(self):
        """As a master that has lost its replicas."""
        return self._configured("min-replicas-to-write", 9)

    @contextmanager
    def _configured(self, name, value):
        self.command("CONFIG", "SET", name, value)
        try:
            yield
        finally:
            self.command("CONFIG", "SET", name, 0)

    def _command(self):
        program = os.environ.get("PEBBLEPLAN_TEST_REDIS_SERVER") or server_program()
        command = [program, "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        command += ["--requirepass", self.password, "--masterauth", self.password]
        return [*command, "--repl-diskless-sync-delay", "0", *map(str, self.flags)]

    def _ping(self):
        self.command("PING")


class Sentinel(_Server):
    """Watches a RedisServer and its replicas, and replaces it if it is down for half a second."""

    password = "sentinel-secret"
    master_name = "main"

    def __init__(self, master):
        self._master = master

    @property
    def url(self):
        query = f"master_name={self.master_name}&sentinel_password={self.password}"
        return f"sentinel://:{RedisServer.password}@127.0.0.1:{self.port}/0?{query}"

    def command(self, *words):
        address = {"host": "127.0.0.1", "port": self.port, "password": self.password}
        with redis.Redis(**address, protocol=2, decode_responses=True) as client:
            return client.execute_command(*words)

    def master_port(self):
        return int(self.command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self.master_name)[1])

    def _prepare(self):
        (self.folder / "sentinel.conf").write_text(f"""
            bind 127.0.0.1
            port {self.port}
            requirepass {self.password}
            sentinel monitor {self.master_name} 127.0.0.1 {self._master.port} 1
            sentinel auth-pass {self.master_name} {RedisServer.password}
            sentinel down-after-milliseconds {self.master_name} 500
            sentinel failover-timeout {self.master_name} 2000
        """)

    def _command(self):
        program = find_program("redis-server", "redis-server", "redis-server")
        return [program, self.folder / "sentinel.conf", "--sentinel"]

    def _ping(self):
        self.command("PING")


class _SqlServer(_Server):
    password = "database-secret"
    _account = _UNPRIVILEGED

    def url(self, database="postgres", user="pebbleplan"):
        return f"postgresql://{user}:{self.password}@127.0.0.1:{self.port}/{database}"

    def execute(self, sql, database="postgres"):
        """Run statements as the superuser, and return the first one's rows if it has any."""
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else None


class PostgresServer(_SqlServer):
    """Without `durable` it skips fsync, which only matters if the machine itself goes down."""

    _stop_signal = signal.SIGQUIT

    def __init__(self, durable=False, standby_of=None):
        self._durable, self._primary = durable, standby_of

    def create_database(self, options=""):
        """The URL of a new, empty database."""
        name = f"test_{secrets.token_hex(4)}"
        self.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def configure(self, name, value):
        """Change a setting for every session, open ones included."""
        self.execute(f"ALTER SYSTEM SET {name} = '{value}'")
        self.execute("SELECT pg_reload_conf()")
        wait_until(lambda: self.execute(f"SHOW {name}") == [(value,)], f"{name} to change")

    @contextmanager
    def read_only(self):
        self.configure("default_transaction_read_only", "on")
        try:
            yield
        finally:
            self.configure("default_transaction_read_only", "off")

    def _prepare(self):
        if self._primary:
            command = [postgres_program("pg_basebackup"), "--dbname", self._primary.url()]
            command += ["--write-recovery-conf", "--checkpoint=fast"]
        else:
            command = [postgres_program("initdb"), "--username=pebbleplan", "--auth=trust"]
            command += ["--encoding=UTF8", "--locale=C"]
        command += ["--no-sync", "--pgdata=data"]
        subprocess.run(
            command, cwd=self.folder, check=True, stdout=subprocess.DEVNULL, **self._account
        )

    def _command(self):
        command = [postgres_program("postgres"), "-D", "data", "-k", self.folder]
        return [*command, "-h", "127.0.0.1", "-p", str(self.port), *["-F"] * (not self._durable)]

    def _ping(self):
        self.execute("SELECT 1")


class PgBouncer(_SqlServer):
    """Pools transactions over a few connections to a PostgresServer. Its defaults are untouched."""

    def __init__(self, postgres):
        self._postgres = postgres

    def create_database(self):
        return self.url(self._postgres.create_database().rpartition("/")[2])

    def point_at(self, postgres):
        """Send new transactions to another server, as after a failover."""
        self._postgres = postgres
        self._prepare()
        self.process.send_signal(signal.SIGHUP)

    def _prepare(self):
        (self.folder / "users").write_text(f'"pebbleplan" "{self.password}"\n')
        settings = [
            "[databases]",
            f"* = host=127.0.0.1 port={self._postgres.port}",
            "[pgbouncer]",
            "listen_addr = 127.0.0.1",
            f"listen_port = {self.port}",
            "unix_socket_dir =",
            "auth_type = plain",
            "auth_file = users",
            "pool_mode = transaction",
            "default_pool_size = 8",
            "server_round_robin = 1",  # A client then seldom meets the same connection twice.
            "server_login_retry = 1",
        ]
        (self.folder / "pgbouncer.ini").write_text("\n".join(settings) + "\n")

    def _command(self):
        return [find_program("pgbouncer", "pgbouncer", "pgbouncer"), "pgbouncer.ini"]

    def _ping(self):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", self.port)):
                raise psycopg.OperationalError
