"""A task's message, as kombu keeps it in Redis.

It is written here, as Celery would take a round trip for each, and knows only ten priorities.
"""

import json
import secrets
from base64 import b64encode

import msgpack

from pebbleplan_worker.broker.app import TASK_NAME


def message_for(task: int, queue: str) -> str:
    """In version 2 of Celery's protocol."""
    properties = {
        "body_encoding": "base64",
        "delivery_info": {"exchange": "", "routing_key": queue},
        "delivery_tag": secrets.token_hex(8),
    }
    headers = {"lang": "py", "task": TASK_NAME, "id": str(task), "argsrepr": f"[{task}]"}
    return json.dumps(
        {
            "body": b64encode(msgpack.packb([[task], {}, {}])).decode(),
            "content-encoding": "binary",
            "content-type": "application/x-msgpack",
            "headers": headers | {"kwargsrepr": "{}", "ignore_result": True},
            "properties": properties,
        }
    )


def task_of(message: str) -> int:
    """The task that a message names, or 0 for a message that is not ours."""
    try:
        return int(json.loads(message)["headers"]["id"])
    except (ValueError, LookupError, TypeError):
        return 0
