"""The soak's workers and servers, and every way in which it strikes at them."""

import os
import signal
import threading
import time
from contextlib import suppress
from functools import partial

import psutil

from pebbleplan_worker.tasks import bundle
from tests.support.waiting import wait_until
from tests.support.workers import Worker

_PAUSE_PER_JOB = 0.015


class Havoc:
    """Two workers on a RedisPair and a PooledPostgres."""

    def __init__(self, settings, redis, postgres, chance):
        self._settings, self._redis, self._postgres, self._chance = (
            settings,
            redis,
            postgres,
            chance,
        )
        self._slow = settings.home / "slow"
        self.workers = [self._start_worker() for _ in range(2)]
        self._faults = {
            ("kills", self._kill_solver): 30,
            ("kills", self._kill_worker): 14,
            ("kills", lambda: postgres.primary.restart()): 2,
            ("kills", postgres.pooler.restart): 5,
            ("freezes", self._freeze_worker): 14,
            ("freezes", lambda: self._during(redis.settle()[0].frozen())): 5,
            ("freezes", lambda: self._during(postgres.primary.frozen())): 5,
            ("freezes", lambda: self._during(postgres.pooler.frozen())): 4,
            ("failovers", redis.fail_over): 3,
            ("failovers", postgres.fail_over): 1.5,
            ("read-only spells", lambda: self._during(postgres.primary.read_only())): 7,
            ("read-only spells", lambda: self._during(redis.settle()[0].read_only())): 5,
            ("read-only spells", lambda: self._during(redis.settle()[0].full())): 4,
        }

    def strike(self):
        """Cause a fault at random, and return its kind."""
        time.sleep(self._chance.uniform(0, 0.5))
        self.restart_workers()
        ((kind, cause),) = self._chance.choices([*self._faults], self._faults.values())
        cause()
        return kind

    def restart_workers(self):
        """As a service manager would. A worker ends if it starts while the database is down."""
        self.workers = [each if each.is_alive() else self._start_worker() for each in self.workers]

    def pace(self, is_slow):
        """Slow workers sleep over each job, so that faults meet work under way at little cost."""
        self._slow.touch() if is_slow else self._slow.unlink(missing_ok=True)

    def close(self):
        for worker in self.workers:
            worker.kill()

    def _start_worker(self):
        log = self._settings.home / "workers.log"
        return Worker(self._settings, 1, log, partial(_pause_over_jobs, self._slow))

    def _during(self, spell):
        """Most spells are short, and one in ten outlasts a lease."""
        with spell:
            is_long = self._chance.random() < 0.1
            time.sleep(self._chance.uniform(*((1.5, 3) if is_long else (0.05, 0.4))))

    def _kill_solver(self):
        def solvers():
            self.restart_workers()
            with suppress(psutil.NoSuchProcess):
                return self._chance.choice(self.workers).solvers()

        solver = wait_until(solvers)[0]
        with suppress(ProcessLookupError):
            os.kill(solver, signal.SIGKILL)

    def _kill_worker(self):
        self.workers.pop(self._chance.randrange(2)).kill()
        self.workers.append(self._start_worker())

    def _freeze_worker(self):
        """Other faults go on meanwhile."""
        worker = self._chance.choice(self.workers)
        worker.signal_all(signal.SIGSTOP)
        threading.Timer(self._chance.uniform(0.1, 3), worker.signal_all, [signal.SIGCONT]).start()


def _pause_over_jobs(flag):
    working_on = bundle.working_on

    def slowly(job):
        if flag.exists():
            time.sleep(_PAUSE_PER_JOB)
        return working_on(job)

    bundle.working_on = slowly
