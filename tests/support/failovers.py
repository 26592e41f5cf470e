"""Servers that can be replaced by a replica while they are in use."""

from contextlib import ExitStack, contextmanager

from tests.support.servers import PgBouncer, PostgresServer, RedisServer, Sentinel
from tests.support.waiting import wait_until


class RedisPair(ExitStack):
    """A master and its replica, under a Sentinel."""

    def __enter__(self):
        self._servers = [self.enter_context(RedisServer()) for _ in range(2)]
        self._follow(*self._servers)
        self.sentinel = self.enter_context(Sentinel(self._servers[0]))
        self.url = self.sentinel.url
        return self

    def roles(self):
        """The master and the replica, as the Sentinel has them."""
        port = self.sentinel.master_port()
        return sorted(self._servers, key=lambda server: server.port != port)

    def fail_over(self):
        """Kill the master, and start it again, empty, once the Sentinel has replaced it."""
        master, replica = self.settle()
        master.stop()
        self.wait_for_master(replica)
        master.start()
        self.settle()

    def wait_for_master(self, server):
        wait_until(lambda: self.sentinel.master_port() == server.port, "the failover")

    def settle(self):
        """Put the roles right at once, which the Sentinel would take some seconds over."""
        wait_until(lambda: "failover" not in self._view("MASTER")["flags"], "a failover to end")
        master, replica = self.roles()
        self._follow(master, replica)
        return master, replica

    def _view(self, question):
        words = self.sentinel.command("SENTINEL", question, Sentinel.master_name)
        return dict(zip(words[::2], words[1::2], strict=True))

    def _follow(self, master, replica):
        master.command("REPLICAOF", "NO", "ONE")
        replica.command("REPLICAOF", "127.0.0.1", master.port)
        wait_until(lambda: replica.command("ROLE")[3] == "connected", "the replica")


class PooledPostgres(ExitStack):
    """PostgreSQL behind PgBouncer."""

    def __enter__(self):
        self.primary = self.enter_context(PostgresServer())
        self.pooler = self.enter_context(PgBouncer(self.primary))
        self.url = self.pooler.create_database()
        return self

    def fail_over(self, *, frozen=False):
        """Replace the primary by a synchronous standby. A `frozen` one keeps its sockets open."""
        old = self.primary
        self.primary = self.enter_context(synchronous_standby(old))
        if frozen:
            self.enter_context(old.frozen())
        else:
            old.discard()
        self.primary.execute("SELECT pg_promote()")
        self.pooler.point_at(self.primary)


@contextmanager
def synchronous_standby(primary):
    """It has every commit that the primary has confirmed, or ever will."""
    with PostgresServer(standby_of=primary) as standby:
        primary.configure("synchronous_standby_names", "*")
        wait_until(
            lambda: primary.execute("SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'")
        )
        primary.execute("COMMENT ON DATABASE postgres IS 'This commit waits for the standby.'")
        yield standby
