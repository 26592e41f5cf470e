"""The baseline for a batch: plain Celery, with tasks that do nothing."""

import os
import subprocess
import sys
import time

import redis
from celery import Celery

QUEUE = "empty-tasks"

app = Celery("empty")
app.conf.update(
    task_default_queue=QUEUE,
    task_serializer="msgpack",
    accept_content=["msgpack"],
    task_ignore_result=True,
)


@app.task(name="nothing")
def nothing():
    pass


def empty_task_rate(broker_url, processes=2, tasks=4000):
    """Tasks a second. They are published beforehand, and the worker's start is not counted."""
    with app.connection_for_write(broker_url) as connection:
        producer = app.amqp.Producer(connection)
        for _ in range(tasks):
            nothing.apply_async(producer=producer)
    command = [sys.executable, "-m", "celery", "--app", __name__, "--broker", broker_url, "worker"]
    command += [f"--concurrency={processes}", "--without-mingle", "--without-gossip"]
    environment = os.environ | {"C_FORCE_ROOT": "1"}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with (
        redis.Redis.from_url(broker_url, protocol=2) as client,
        subprocess.Popen(command, env=environment, **quiet) as worker,
    ):

        def moment_of(backlog):
            while (left := client.llen(QUEUE)) > backlog:
                if worker.poll() is not None:
                    raise RuntimeError("The Celery worker has stopped.")
                time.sleep(0.02)
            return time.perf_counter(), left

        try:
            (began, before), (ended, after) = moment_of(0.9 * tasks), moment_of(0.1 * tasks)
        finally:
            worker.terminate()
    return (before - after) / (ended - began)
