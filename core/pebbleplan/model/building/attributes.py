"""The attributes of nodes and edges that are known in any graph, whatever carries it."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from pebbleplan.model.building import rules
from pebbleplan.model.building.accounting import is_blank, is_descriptive, unused
from pebbleplan.model.building.costs import is_reverse_cost
from pebbleplan.model.building.lengths import rank_as_length

_HARMLESS = re.compile(
    "|".join(
        [
            # Where a thing lies, and how it is drawn.
            r"(?:position|pos|start|end|from|to|source|target)?(?:[xyz]|lon|lat)[12]?|[xyz]coord",
            r"pos|position|coords|coordinates|l(?:ng|ong|ongitude|atitude)|elevation|crs",
            r"size|shape(?:type)?|fill|[rgb]|f[xy]|v[xy]|(?:main|up|arrayStyle\w+)text",
            r"(?:source|target)(?:port|osm|name|label)?|group|category|class|floor|level|layer",
            r"type|kind|country|city|stats|(?:node|edge)default",
            # graphonline, OSMnx and osm2pgrouting.
            r"uid(?:graph|edge)|useweight|model(?:type|width|curved?value)|array\w*style\w*",
            r"ownstyles|streetcount|reversed|ref|highway|createddate|createdwith|simplified|tagid",
            # Networks that are no floors: power lines, molecules, and the Internet Topology Zoo.
            r"phases|linecode|res(?:name|id)|ecmp[fb]wd|demands|link(?:type|note)",
            # The Zoo's keys count only as it spells them: on a floor, link_speed is a limit.
            r"(?-i:Internal|LinkSpeed\w*|Date[A-Z]\w+|\w+Version|Geo(?:Extent|Location)",
            r"Last(?:Access|Processed)|Network(?:Date)?|Provenance|Testbed|Transit|Developed|IX",
            r"Customer|Commercial|Backbone|Access)",
        ]
    ),
    re.IGNORECASE,
)


@lru_cache(1024)
def matters(attribute: str) -> bool:
    """Whether an edge's attribute of this name is looked at."""
    is_read = rules.wording_of(attribute) or rank_as_length(attribute) or is_reverse_cost(attribute)
    return bool(is_read) or attribute in ("from", "to") or rules.hints_at_rules(attribute)


@lru_cache(1024)
def is_harmless(attribute: str) -> bool:
    return is_descriptive(attribute) or bool(_HARMLESS.fullmatch(re.sub(r"[\W_]", "", attribute)))


def pass_over(attribute: str, values: Iterable[Any]) -> None:
    """Account for an attribute that is not read."""
    if not is_harmless(attribute) and not all(map(is_blank, values)):
        unused(attribute)
