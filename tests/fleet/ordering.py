"""Layouts with details, a lone robot's whole order on them, and what that holds."""

import json
from itertools import pairwise

from pebbleplan import Dispatcher, solve
from tests.formats.samples import parse


def lif(nodes=({}, {}), edges=({},), ends=None, **options):
    """A row of nodes 5 m apart, from a cart's properties or from a list of each type's."""

    def entries(given):
        return given if isinstance(given, list) else [{"vehicleTypeId": "cart"} | given]

    ids = [chr(ord("A") + index) for index in range(len(nodes))]
    layout = {
        "nodes": [
            {"nodeId": ids[i], "mapId": "hall", "nodePosition": {"x": 3 * i, "y": 4 * i}}
            | {"vehicleTypeNodeProperties": entries(given)}
            for i, given in enumerate(nodes)
        ],
        "edges": [
            {"edgeId": f"e{i}", "startNodeId": tail, "endNodeId": head}
            | {"vehicleTypeEdgeProperties": entries(edges[i])}
            for i, (tail, head) in enumerate(ends or pairwise(ids))
        ],
    }
    return parse(json.dumps({"layouts": [layout]}), starts=ids[:1], targets=ids[-1:], **options)


_NODE = """{"theta": 4.71238898, "allowedDeviationXY": {"aMaximum": 0.3, "bMaximum": 0.2},
"feasibleActions": [{"actionType": "pick", "blockingType": "HARD"}],
"requiredActions": [{"actionType": "callLift", "blockingType": "SINGLE",
  "actionParameters": [{"key": "floor", "value": {"up": [1]}}]}]}"""
_EDGE = """{"maximumSpeed": "0.5", "maximumMobileRobotHeight": 2, "maximumRotationSpeed": 0.4,
"minimumLoadHandlingDeviceHeight": 0.1, "mobileRobotOrientations": [3.1416, 0],
"orientationType": "GLOBAL", "reachOrientationBeforeEntering": true,
"physicalLineGuidedProperty": {"direction": "left"},
"trajectory": {"controlPoints": [{"x": 0, "y": 0}, {"x": 3, "y": 0}, {"x": 3, "y": 4}]},
"actions": [{"actionType": "horn", "blockingType": "NONE", "requirementType": "REQUIRED"}]}"""
EVERYTHING = lif([json.loads(_NODE), {}], [json.loads(_EDGE)])


def whole_order(instance, plan=None, **keywords):
    dispatcher = Dispatcher(instance, plan or solve(instance), **keywords)
    dispatcher.release(ahead=99)
    return dispatcher.order(0)


def field_lists(order):
    """A function from a field's name to its values along the way, with None for a gap."""

    def values(name):
        if name == "actionType":
            parts = sorted(order["nodes"] + order["edges"], key=lambda part: part["sequenceId"])
            return [action[name] for part in parts for action in part["actions"]]
        if name in ("mapId", "theta", "allowedDeviationXY", "allowedDeviationTheta"):
            return [node["nodePosition"].get(name) for node in order["nodes"]]
        return [edge.get(name) for edge in order["edges"]]

    return values
