"""Finds the native records of a batch that repeat a layout, so that it is sent and stored once."""

from contextlib import suppress

from pebbleplan import formats
from pebbleplan.errors import InputError
from pebbleplan_storage.records import Document, Source

_LEAST_BYTES = 4096
_SAMPLE_BYTES = 2048


class Repeats:
    """Parsing is the workers' job. A record is parsed here only if its edges look like another's.

    That look decides no more than where a record is parsed: layouts are told apart by a digest.
    """

    def __init__(self) -> None:
        self._seen: set[int] = set()

    def shared(self, source: Source) -> Source:
        """A batch's next source, as a placement if it seems to repeat an earlier layout."""
        if not isinstance(source, Document) or len(source.data) < _LEAST_BYTES:
            return source
        edges = max(source.data.find(b"edges"), 0)
        if (sample := hash(source.data[edges : edges + _SAMPLE_BYTES])) not in self._seen:
            self._seen.add(sample)
            return source
        # This loads Numba, which whoever only submits should not wait for.
        from pebbleplan_storage.inputs.instances import is_worth_sharing, source_of

        with suppress(InputError):  # A bad record is left to fail its own job.
            instance = formats.load_record(source.data, source.kind, source.place)
            if is_worth_sharing(instance.layout):
                return source_of(instance, source.place)
        return source
