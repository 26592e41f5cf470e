"""Drives six simulated robots from their chargers to the shelves of depot.json.

They are late at random, and the first of them breaks down for two minutes. With real robots,
`send` would publish each order, and their reports of nodes reached would replace `arrivals`.
"""

import heapq
import random
from collections import defaultdict
from pathlib import Path

import pebbleplan

SPEED = 1.2  # metres a second
BREAKDOWN = 120  # seconds

instance = pebbleplan.read(Path(__file__).with_name("depot.json"))
plan = pebbleplan.solve(instance, "timed", by_length=True)
robots = [f"agv-{number}" for number in range(1, len(instance.starts) + 1)]
dispatcher = pebbleplan.Dispatcher(
    instance, plan, manufacturer="example", serial_numbers=robots, map_id="depot"
)

chance = random.Random(1)
now, arrivals, places = 0.0, [], {}
busy_until = defaultdict(float, {0: BREAKDOWN})


def send(pebble, order):
    """A simulated robot drives an order's edges after those that it already has."""
    route = " > ".join(node["nodeId"] for node in order["nodes"])
    print(f"{now:6.1f} s  {order['serialNumber']}  update {order['orderUpdateId']}: {route}")
    for edge in order["edges"]:
        delay = chance.uniform(0, 10) if chance.random() < 0.2 else 0
        busy_until[pebble] = max(busy_until[pebble], now) + edge["length"] / SPEED + delay
        heapq.heappush(arrivals, (busy_until[pebble], pebble, edge["endNodeId"]))


while not dispatcher.done:
    # With two moves ahead, a robot need not stop at every node.
    for pebble in sorted({pebble for pebble, _, _ in dispatcher.release(ahead=2)}):
        send(pebble, dispatcher.order(pebble))
    now, pebble, node = heapq.heappop(arrivals)
    dispatcher.arrived(pebble)
    places[pebble] = node, now

print()
for pebble, (node, time) in sorted(places.items()):
    print(f"{robots[pebble]} reached {node} after {time:.0f} s")
