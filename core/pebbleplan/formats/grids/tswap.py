"""TSWAP's instances, and the results of TSWAP, PIBT and LaCAM, which state their instance too."""

import re
from collections.abc import Iterator

from pebbleplan.errors import InputError
from pebbleplan.formats.found import Found
from pebbleplan.formats.grids.movingai import Agent, count_agents, open_map, place_agents
from pebbleplan.formats.source import Source
from pebbleplan.formats.text.encoding import numbered_lines
from pebbleplan.model.building.accounting import Keys
from pebbleplan.model.building.grid import Cell
from pebbleplan.model.ids import show
from pebbleplan.model.messages import LineError, notice

Settings = dict[str, tuple[int, str]]
"""Each key's line and value."""

_SETTING = re.compile(r"([A-Za-z_][\w -]*+)[=:] *(.*)")
_ROW = re.compile(r"(?: *+[,;] *+|\s++)".join([r"(\d{1,9})"] * 4) + ",?")
_CELL = re.compile(r"\( *(\d{1,9}) *, *(\d{1,9}) *(?:,\w+)?\)")
_INSTANCE = Keys(
    "map_file agents random_problem", "seed max_timestep max_comp_time flocking_blocks well_formed"
)


def read_tswap(source: Source) -> Found:
    settings, agents = _parse(source.text)
    map = open_map(source, settings.get("map_file", (0, ""))[1])
    if "starts" not in settings:  # A result's other keys tell how the planner fared.
        _INSTANCE.account({key: value for key, (_, value) in settings.items()})
    if "starts" in settings:
        agents = list(_result_agents(settings))
    elif settings.get("random_problem", (0, "0"))[1] != "0" or not agents:
        if source.options.starts is not None:
            return Found.bare(place_agents(map, []).instance.layout)
        raise InputError(
            "The file states no instance: with random_problem=1, or without rows sx,sy,gx,gy, the "
            "planner draws the agents at random. Give its result file, or --starts and --targets."
        )
    elif source.options.agents is None and "agents" in settings:
        agents = _as_many_as_stated(agents, *settings["agents"])
    return place_agents(map, agents[: count_agents(source.options.agents, len(agents))])


def _parse(text: bytes) -> tuple[Settings, list[Agent]]:
    """Up to the plan, if there is one."""
    settings: Settings = {}
    agents = []
    for number, line in numbered_lines(text):
        if not (line := line.strip()) or line.startswith("#"):
            continue
        if row := _ROW.fullmatch(line):
            start_x, start_y, goal_x, goal_y = map(int, row.groups())
            agents.append(Agent(number, (start_x, start_y), (goal_x, goal_y)))
        elif not (setting := _SETTING.fullmatch(line)):
            raise LineError(number, f"{show(line)} is neither key=value nor a row sx,sy,gx,gy.")
        elif (key := setting[1].strip().lower()) == "solution":
            break
        else:
            settings[key] = number, setting[2]
    return settings, agents


def _as_many_as_stated(agents: list[Agent], line: int, stated: str) -> list[Agent]:
    if not re.fullmatch(r"[0-9]{1,9}", stated) or not 0 < int(stated) <= len(agents):
        raise LineError(
            line,
            f"agents is {show(stated)}, but {len(agents):,} are listed, so the planner would draw "
            "all at random. Mend either, or take the listed ones with --agents.",
        )
    if int(stated) < len(agents):
        notice(f"agents is {stated}, so the last {len(agents) - int(stated):,} rows are not used.")
    return agents[: int(stated)]


def _result_agents(settings: Settings) -> Iterator[Agent]:
    line = settings["starts"][0]
    starts, goals = _cells(*settings["starts"]), _cells(*settings.get("goals", (line, "")))
    if len(starts) != len(goals):
        raise LineError(
            line, f"There are {len(starts):,} starts but {len(goals):,} goals. Is it cut short?"
        )
    return (Agent(line, start, goal) for start, goal in zip(starts, goals, strict=True))


def _cells(line: int, text: str) -> list[Cell]:
    if rest := _CELL.sub("", text).strip(", "):
        raise LineError(line, f"{show(rest)} is no cell. Give a list like (3,4),(5,6),")
    return [(int(x), int(y)) for x, y in _CELL.findall(text)]
