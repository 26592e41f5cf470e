"""A short shift of six robots in depot.json: calls, a closed aisle, a breakdown, a restart.

With real robots, `send` would publish each order, and their reports would call `arrive`.
"""

import heapq
import itertools
import json
import random
from pathlib import Path

import pebbleplan

SPEED = 1.2  # metres a second
LOADING = 15  # seconds

instance = pebbleplan.read(Path(__file__).with_name("depot.json"))
CALLS = [(0, shelf) for shelf in instance.targets]  # when each comes, and where
CALLS += [(55, "charger-2"), (60, "charger-5"), (90, "shelf-A"), (100, "shelf-F"), (130, "east")]

robots = [f"agv-{number}" for number in range(1, len(instance.starts) + 1)]
plan = pebbleplan.solve(instance, "timed", by_length=True)
dispatcher = pebbleplan.Dispatcher(
    instance, plan, manufacturer="example", serial_numbers=robots, map_id="depot"
)

chance, ties = random.Random(1), itertools.count()
now, events, calls, halted = 0.0, [], [], set()
busy_until, last_update, destination = [0.0] * len(robots), {}, list(instance.starts)


def at(time, action, *arguments):
    heapq.heappush(events, (time, next(ties), action, arguments))


def log(text):
    print(f"{now:6.1f} s  {text}")


def send(pebble, order):
    """A simulated robot drives an order's edges after those that it has, and is late at random."""
    if order["orderUpdateId"] <= last_update.get(pebble, -1):
        return  # It has this update already.
    last_update[pebble], destination[pebble] = order["orderUpdateId"], order["nodes"][-1]["nodeId"]
    path = " > ".join(node["nodeId"] for node in order["nodes"])
    log(f"{robots[pebble]} gets update {order['orderUpdateId']}: {path}")
    for edge in order["edges"]:
        delay = chance.uniform(0, 10) if chance.random() < 0.2 else 0
        busy_until[pebble] = max(busy_until[pebble], now) + edge["length"] / SPEED + delay
        at(busy_until[pebble], arrive, pebble)


def arrive(pebble):
    dispatcher.arrived(pebble)


def call(node):
    log(f"a call comes from {node}")
    calls.append(node)
    dispatcher.retarget(calls)


def start_loading():
    """A robot that has come to rest on a call is halted, so that nobody sends it on."""
    for pebble, node in enumerate(destination):
        is_moving = any(event[2:] == (arrive, (pebble,)) for event in events)
        if node in calls and pebble not in halted and not is_moving:
            halt(pebble)
            at(now + LOADING, end_loading, pebble, node)


def end_loading(pebble, node):
    log(f"{robots[pebble]} has loaded at {node}")
    calls.remove(node)
    dispatcher.retarget(calls)
    resume(pebble)


def halt(pebble):
    halted.add(pebble)
    dispatcher.halt(pebble)


def resume(pebble):
    halted.remove(pebble)
    dispatcher.resume(pebble)


def break_down(pebble, seconds):
    halt(pebble)
    log(f"{robots[pebble]} breaks down; unserved: {dispatcher.unserved}")
    at(now + seconds, resume, pebble)


def set_aisle(is_closed):
    (dispatcher.close if is_closed else dispatcher.reopen)(["middle"])
    log(f"the middle aisle is {'closed' if is_closed else 'open'}")


def restart():
    """All that is left is what was saved. Some of its orders may never have been sent."""
    global dispatcher
    log("the controller restarts")
    found = json.loads(saved)
    dispatcher = pebbleplan.Dispatcher.restore(instance, found["state"])
    for pebble, order in found["orders"]:
        send(pebble, order)


for time, node in CALLS:
    at(time, call, node)
at(0.5, break_down, 0, 70)
at(6, set_aisle, True)
at(30, restart)
at(95, set_aisle, False)

while events:
    now, _, action, arguments = heapq.heappop(events)
    action(*arguments)
    start_loading()
    # With two moves ahead, a robot need not stop at every node.
    moved = sorted({pebble for pebble, _, _ in dispatcher.release(ahead=2)})
    orders = [(pebble, dispatcher.order(pebble)) for pebble in moved]
    saved = json.dumps({"state": dispatcher.state(), "orders": orders})  # Save, and only then send.
    for pebble, order in orders:
        send(pebble, order)
