"""Turning a job's source into its instance."""

from pebbleplan.errors import InputError
from pebbleplan.formats import load_record
from pebbleplan.generators import generate
from pebbleplan.instance import Instance
from pebbleplan_storage.records import Document, Rejected, Source


def build_instance(source: Source) -> Instance:
    if isinstance(source, Document):
        return load_record(source.data, source.kind, source.place)
    if isinstance(source, Rejected):
        raise InputError(source.error)
    return generate(source.family, source.nodes, source.pebbles, source.seed)
