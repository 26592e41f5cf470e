"""Turning a job's source into its instance."""

from pebbleplan.errors import InputError
from pebbleplan.formats import load_record
from pebbleplan.formats.text.encoding import to_utf8
from pebbleplan.formats.text.json_document import parse_json
from pebbleplan.formats.text.msgpack_document import parse_msgpack
from pebbleplan.model.instance import Instance
from pebbleplan.studies.generators import generate
from pebbleplan_storage.records import Document, Rejected, Source

# A refusal should be quick, and a larger record is mostly a file, whose name its job has.
_MOST_BYTES_TO_REREAD = 4 << 20


def build_instance(source: Source) -> Instance:
    if isinstance(source, Document):
        return load_record(source.data, source.kind, source.place)
    if isinstance(source, Rejected):
        raise InputError(source.error)
    return generate(source.family, source.nodes, source.pebbles, source.seed)


def stated_name(source: Source) -> str | None:
    """The name in a record that makes no instance, if it can be read that far."""
    if not isinstance(source, Document) or len(source.data) > _MOST_BYTES_TO_REREAD:
        return None
    try:
        data = source.data
        record = parse_msgpack(data) if source.kind == "msgpack" else parse_json(to_utf8(data)[0])
    except ValueError:
        return None
    name = record.get("name") if isinstance(record, dict) else None
    return name if isinstance(name, str) else None
