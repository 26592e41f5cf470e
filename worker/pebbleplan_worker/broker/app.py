"""The Celery app of one database's queue."""

import os
import socket
from typing import Any
from urllib.parse import quote, urlencode

from pebbleplan_storage.tasks import PRIORITIES
from pebbleplan_worker.broker.address import Address
from pebbleplan_worker.broker.connection import PREFIX

TASK_NAME = "pebbleplan.perform"

_PRIORITY_SEPARATOR = ":"
# A waiting consumer sends nothing, so only probes reveal a broker whose machine has vanished.
_KEEPALIVE = {
    getattr(socket, name): value
    for name, value in {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3}.items()
    if hasattr(socket, name)
}


def drop_celery_variables() -> None:
    """They are meant for another application, and Celery lets them override any setting."""
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        os.environ.pop(name, None)


def list_key(queue: str, priority: int) -> str:
    """The list in which kombu looks for a queue's messages of that priority."""
    return PREFIX + queue + (f"{_PRIORITY_SEPARATOR}{priority}" if priority else "")


def make_app(address: Address, queue: str) -> Any:
    drop_celery_variables()
    from celery import Celery  # Slow to import, and asking for a status does not need it.
    from kombu import Queue

    app = Celery("pebbleplan", set_as_current=False, fixups=[])
    app.conf.update(
        broker_url=_url(address),
        broker_use_ssl=address.tls or False,
        broker_transport_options={
            **address.timeouts,
            "client_name": address.options.get("client_name"),
            "global_keyprefix": PREFIX,
            "socket_keepalive": True,
            "socket_keepalive_options": _KEEPALIVE,
            "health_check_interval": 3,  # After this long, a consumer gives up on a frozen server.
            "max_retries": 0,
            "priority_steps": list(PRIORITIES),
            "sep": _PRIORITY_SEPARATOR,
            # Leases do the work of acknowledgements, and no worker sits on a second message.
            "ack_emulation": False,
        },
        broker_connection_retry=False,
        broker_connection_retry_on_startup=False,
        # Declaring is a write, which would keep consumers from draining a server that is full.
        task_queues=[Queue(queue, no_ack=True, no_declare=True)],
        task_default_queue=queue,
        task_serializer="msgpack",
        accept_content=["msgpack", "json"],
        task_ignore_result=True,
        task_publish_retry=False,
        control_exchange=queue,
        event_exchange=f"{queue}.events",
        worker_enable_remote_control=False,  # The monitor answers, even during a task.
        worker_disable_rate_limits=True,
    )
    return app


def _url(address: Address) -> str:
    user, password = (quote(each or "", safe="") for each in (address.username, address.password))
    login = f"{user}:{password}@" if user or password else ""
    query = {name: text for name, text in address.options.items() if name == "credential_provider"}
    if address.path:
        query["virtual_host"] = address.db
        return f"redis+socket://{login}{quote(address.path)}?{urlencode(query)}"
    host = f"[{address.host}]" if ":" in address.host else address.host
    return f"redis://{login}{host}:{address.port}/{address.db}?{urlencode(query)}".rstrip("?")
