"""Every format that is read, or refused by name. A new format is its reader and an entry here."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from pebbleplan.errors import InputError
from pebbleplan.formats.detection import JSON_SUFFIXES, MSGPACK_SUFFIXES, Syntax, shows
from pebbleplan.formats.source import Source

if TYPE_CHECKING:
    from pebbleplan.formats.found import Found

Sign = Callable[[Source], bool]


class PartError(InputError):
    """The file is no input, but belongs to another."""


class Format(NamedTuple):
    name: str
    """As in "this is ..."."""
    syntaxes: tuple[Syntax, ...]
    sign: Sign
    """Whether a file in one of those syntaxes has this format. The first that fits is taken."""
    reader: str = ""
    """A function from a `Source` to a `Found`, named as `imported` takes it."""
    suffixes: tuple[str, ...] = ()
    options: tuple[str, ...] = ("direction",)
    """Which it takes, of the options that are only for some formats."""
    cure: str = ""
    """For a format without a reader."""
    part_of: str = ""
    """The option or the format through which such a file belongs to another."""

    def read(self, source: Source) -> "Found":
        if not self.reader:
            raise (PartError if self.part_of else InputError)(f"This is {self.name}. {self.cure}")
        source.options.check_fit(self.name, self.options)
        found: Found = imported(self.reader)(source)
        return found


@cache
def imported(name: str) -> Any:
    """The function `module:function` under `formats`. Each is imported late, for a quick start."""
    module, function = name.split(":")
    return getattr(import_module(f"pebbleplan.formats.{module}"), function)


def _any(_: Source) -> bool:
    return True


def _shows(sign: bytes, *or_suffixes: str) -> Sign:
    return lambda source: shows(source.head, sign) or source.suffix in or_suffixes


def _root(tag: bytes) -> Sign:
    return _shows(rb"\A(?:\s|<\?.*?\?>|<!--(?s:.*?)-->|<!DOCTYPE[^>]*>)*+<(?:\w+:)?%b[\s>]" % tag)


def _holds(member: bytes) -> Sign:
    """An archive ends with the names of its members."""
    return lambda source: member in source.data[-(1 << 20) :]


def _has(*keys: str) -> Sign:
    """Any of these keys, at the top of the document."""
    return lambda source: not _top(source).keys().isdisjoint(keys)


def _top(source: Source) -> dict[str, Any]:
    return source.document if isinstance(source.document, dict) else {}


def _is_node_link(source: Source) -> bool:
    """Native files have the keys nodes and edges too, but list no objects under them."""
    top = _top(source)
    if "one_way" in top or not isinstance(top.get("edges", []), list):
        return False
    for items in map(top.get, ("edges", "nodes", "links")):
        if isinstance(items, list) and items and isinstance(items[0], dict):
            return True
    return "multigraph" in top


def _is_native(source: Source) -> bool:
    return "starts" in _top(source) and not _is_node_link(source)


def _is_multi_robot(source: Source) -> bool:
    """Other planners have a map and agents too, with other keys under them."""
    sections = map(_top(source).get, ("map", "roadmap"))
    return any(isinstance(x, dict) and x.keys() & {"dimensions", "edges"} for x in sections)


def _levels(source: Source) -> list[dict[str, Any]]:
    levels = _top(source).get("levels")
    listed = levels.values() if isinstance(levels, dict) else ()
    return [level for level in listed if isinstance(level, dict)]


def _is_building(source: Source) -> bool:
    """The editor's vertices are `[x, y, z, name]`, and its lanes have typed parameters."""
    levels = _levels(source)
    lists = [level["vertices"] for level in levels if isinstance(level.get("vertices"), list)]
    if not lists:
        return any(level.keys() & {"drawing", "walls", "floors"} for level in levels)
    is_drawn = any(isinstance(each, list) and len(each) > 3 for x in lists for each in x[:1])
    return is_drawn or shows(source.head, rb"graph_idx: *\[")


def _is_site(source: Source) -> bool:
    has_graph = any("vertices" in level for level in _levels(source))
    has_parts = _has("format_version")(source) and _has("levels", "navigation")(source)
    return not has_graph and (has_parts or any("anchors" in level for level in _levels(source)))


def _is_occupancy_map(source: Source) -> bool:
    """A container's settings have an image too."""
    return _has("image")(source) and _has("resolution", "origin", "free_thresh")(source)


_EXPORT = "Export the graph as GraphML, or as an edge list with one edge to a row."
_AS_MAP = "Write it as a MovingAI map, with . for a free cell and @ for a blocked one."
_AS_GRAPHS = "Make its graphs with `rmf_site_editor FILE --export-nav PATH`, and give one of them."
_NAMED_GRID = (
    rb"""^\S.*: *(?:[|>][-+\d]* *(?:#.*)?\n\s+|\n +(?=\.)|["']|\n *- *["']?)(?:[a-z]+\n\s+){0,99}"""
    rb"""[a-z@$!]*[.#][.#a-z@$! ]*["']?(?:$|\\n)"""
)
_ITS_LINKS = "Give the link.csv that belongs to it."
_A_PLAN = "Give the instance here, and this file as the plan of check."
_NODE = rb"(?:\([^)\n]*\)|[^\s,]+)"
_GRID = ("agents", "map")
_TABLE = ("columns", "direction")

# fmt: off
FORMATS = (
    # These two come first, since a batch may hold a million of them.
    Format("msgpack", ("msgpack",), _any, "native.keys:read_msgpack", MSGPACK_SUFFIXES),
    _JSON := Format("JSON", ("json",), _is_native, "native.keys:read_json", JSON_SUFFIXES),

    Format("an Excel workbook", ("zip",), _holds(b"xl/workbook.xml"),
           "edge_list.excel:read_workbook", (".xlsx", ".xlsm"), _TABLE),
    Format("an OpenDocument file", ("zip",), _holds(b"META-INF/manifest.xml"),
           cure="Save the sheet as .xlsx or CSV."),
    Format("a NumPy .npz", ("zip",), _any, "native.npz:read_npz", (".npz",)),

    Format("an image", ("binary",), _shows(rb"\A(?:P[1-6]|.PNG|\xff\xd8|BM|GIF8|II\*|MM\0\*)"),
           suffixes=(".pgm", ".png", ".bmp"), part_of="map",
           cure="For an occupancy map, give the YAML file that names the image."),
    Format("an old or encrypted Office file", ("binary",), _shows(rb"\A\xd0\xcf\x11\xe0"),
           cure="Save the sheet as .xlsx or CSV, without a password."),
    Format("neither text, msgpack, .npz nor .xlsx", ("binary",), _any,
           cure="Export it as CSV or JSON."),

    Format("a Nav2 route graph", ("json",), _has("features"),
           "fleet.nav2:read_route_graph", (".geojson",)),
    Format("networkx's JSON of an adjacency list", ("json",), _has("adjacency"), cure=_EXPORT),
    Format("Cytoscape's JSON", ("json",), _has("elements"), cure=_EXPORT),
    Format("a VDA 5050 message", ("json",), _has("orderId", "headerId"),
           cure="Give the layout, as LIF for example."),
    Format("a League of Robot Runners problem", ("json",), _has("mapFile", "agentFile", "taskFile"),
           cure="Give its map instead, with --starts and --targets."),
    _SITE := Format("an RMF site, the site editor's source", ("json",), _is_site, cure=_AS_GRAPHS),
    _SITE._replace(syntaxes=("yaml", "text"), sign=_shows(rb'\A\s*\(\s*format_version: *"')),
    Format("node-link JSON", ("json",), _is_node_link, "graphs.node_link:read_node_link"),
    Format("LIF", ("json",), _has("layouts", "origins"), "fleet.lif:read_lif", (".lif",)),
    Format("libMultiRobotPlanning's input", ("json", "yaml"), _is_multi_robot,
           "grids.multi_robot:read_multi_robot", (".yaml", ".yml"), ("agents", "direction")),
    Format("a schedule", ("json", "yaml"), _has("schedule"), cure=_A_PLAN),
    Format("an Open-RMF building, the traffic editor's source", ("json", "yaml"), _is_building,
           cure="Make its navigation graph with `ros2 run rmf_building_map_tools "
           "building_map_generator nav FILE FOLDER`, and give that."),
    Format("an Open-RMF navigation graph", ("json", "yaml"), _has("levels"),
           "fleet.open_rmf:read_navigation_graph"),
    Format("a ROS occupancy map", ("json", "yaml"), _is_occupancy_map,
           "fleet.occupancy:read_occupancy_map", options=("map", "cell")),
    _JSON._replace(sign=_any),
    Format("a POGEMA file of maps", ("yaml", "text"), _shows(_NAMED_GRID), cure=_AS_MAP),
    Format("YAML of no known kind", ("yaml",), _any,
           cure="A layout in YAML has map.dimensions, roadmap.edges, levels, or image and "
           "resolution. Check the spelling, or write the instance as JSON."),

    Format("an openTCS plant model", ("xml",), _root(b"model"),
           "fleet.opentcs:read_plant_model"),
    Format("GEXF, not GraphML", ("xml",), _root(b"gexf"), cure=_EXPORT),
    Format("GraphML", ("xml",), _any, "graphs.graphml:read_graphml", (".graphml", ".xml")),

    Format("an RHCR warehouse map", ("text",),
           _shows(rb"\A\s*\d+ *, *\d+(?: *\n\s*\d+){3} *\n\s*[^\d\s]"), cure=_AS_MAP),
    Format("an RHCR sorting grid", ("text",), _shows(rb'\A\W*Grid size *\(x, *y\)'), cure=_AS_MAP),
    Format("a MovingAI map", ("text",),
           _shows(rb"^ *(?:height|width)[ \t]+\d+\s+(?:height|width)[ \t]+\d+\s", ".map"),
           "grids.movingai:read_map", (".map",), (), part_of="map"),
    Format("a MovingAI scenario", ("text",),
           _shows(rb"\A\s*version[ \t]+\d\S*\s+\d+\s+\S.{0,999}?(?:[ \t]++\d++){6}", ".scen"),
           "grids.movingai:read_scenario", (".scen",), _GRID),
    Format("a TSWAP instance or a planner's result", ("text",),
           _shows(rb"^ *(?:map_file *=|starts=\()"),
           "grids.tswap:read_tswap", options=_GRID),
    Format("a plan", ("text",), _shows(rb"\A\s*(?:Agent *0 *:|0 *:) *\(\d+,"), cure=_A_PLAN),
    Format("a GMNS link table", ("text",), _shows(rb"^(?=.*\blink_id\b).*\bfrom_node_"),
           "fleet.gmns:read_links", options=_TABLE),
    Format("a GMNS table of nodes or settings", ("text",),
           _shows(rb"\A\s*+(?=.*\bnode_id\b).*\bx_coord\b|\A.*\blong_length\b"),
           part_of="GMNS", cure=_ITS_LINKS),
    Format("a GMNS table of shapes", ("text",), _shows(rb'\A\W*geometry_id"?,"?geometry\b'),
           part_of="GMNS", cure=_ITS_LINKS),
    Format("a GMNS table of turns or times", ("text",),
           _shows(rb"\A.*\b(?:mvmt_id|ib_link_id|link_tod_id)\b"),
           part_of="GMNS", cure=_ITS_LINKS),
    Format("a DIMACS graph", ("text",), _shows(rb"^p[ \t]+[a-z]{2,}(?:[ \t]+\d+){2}\s*$"),
           cure=_EXPORT),
    Format("an adjacency list", ("text",),
           _shows(rb"^# GMT \w{3} |\A\s*\d+: +\d|^%b[ ,\t]\d+ *\n\s*%b[ ,\t]\{" % (_NODE, _NODE),
                  ".adjlist", ".multiline_adjlist"),
           cure=_EXPORT),
    Format("a Matrix Market file", ("text",), _shows(rb"\A\s*%+MatrixMarket"), cure=_EXPORT),
    Format("GML", ("text",), _shows(rb"^ *graph\s*+\[\s*+\w+\s+[^\s=]"), cure=_EXPORT),
    Format("Graphviz's DOT", ("text",),
           _shows(rb'^ *(?:strict +)?(?:di)?graph\s*+(?:(?:\w+|"[^"\n]*")\s*)?\{(?!\'|\})'),
           cure=_EXPORT),
    Format("a Pajek network", ("text",), _shows(rb"^\*vertices +\d"), cure=_EXPORT),
    Format("a LEDA or LEMON graph", ("text",), _shows(rb"^(?:LEDA\.GRAPH|@nodes)\s"), cure=_EXPORT),
    Format("a TSPLIB problem", ("text",), _shows(rb"^(?:NODE_COORD|EDGE_\w+)_SECTION"),
           cure=_EXPORT),
    Format("graph6 or sparse6", ("text",), _shows(rb"\A>>\w+6<<", ".g6", ".s6"), cure=_EXPORT),
    Format("a METIS graph", ("text",), lambda source: source.suffix == ".metis", cure=_EXPORT),
    Format("Trivial Graph Format", ("text",), lambda source: source.suffix == ".tgf", cure=_EXPORT),
    EDGE_LIST := Format("an edge list", ("text",), _any, "edge_list.reader:read_edge_list",
                        (".csv", ".tsv", ".txt", ".edgelist"), _TABLE),
)
# fmt: on

BY_SUFFIX = {suffix: format for format in FORMATS for suffix in format.suffixes}


def detect(source: Source) -> Format:
    return next(each for each in FORMATS if source.syntax in each.syntaxes and each.sign(source))
