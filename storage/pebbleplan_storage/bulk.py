"""Writing many rows, or one long value, at the driver's own speed."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, exc, select

from pebbleplan.errors import DamagedError
from pebbleplan.formats.files import gather

PART_BYTES = 4 << 20
MOST_CHARACTERS = 4096

RowValues = tuple[Any, ...]


def insert_rows(
    connection: Connection, table: Table, columns: Sequence[str], rows: Sequence[RowValues]
) -> None:
    """Insert tuples of values that the driver takes as they are, with COPY where there is one."""
    if not rows:
        return
    names = ", ".join(f'"{table.c[column].name}"' for column in columns)
    if connection.dialect.name == "sqlite":
        marks = ", ".join("?" * len(columns))
        connection.exec_driver_sql(f"INSERT INTO {table.name} ({names}) VALUES ({marks})", [*rows])
        return
    import psycopg  # Slow to import, and SQLite's users should not wait for it.

    statement = f"COPY {table.name} ({names}) FROM STDIN (FORMAT BINARY)"
    types = [table.c[column].type.compile(connection.dialect).lower() for column in columns]
    driver: Any = connection.connection.driver_connection
    if not connection.in_transaction():
        connection.begin()
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            copy.set_types(types)
            for row in rows:
                copy.write_row(row)
    except psycopg.Error as error:
        connection.invalidate()
        raise exc.DBAPIError.instance(statement, None, error, psycopg.Error) from None


def update_rows(
    connection: Connection, table: Table, columns: Sequence[str], rows: Sequence[RowValues]
) -> None:
    """Set `columns` from tuples like those of `insert_rows`, each ending in its row's key."""
    if not rows:
        return
    mark = "?" if connection.dialect.name == "sqlite" else "%s"
    changes = ", ".join(f'"{table.c[column].name}" = {mark}' for column in columns)
    (key,) = table.primary_key
    statement = f"UPDATE {table.name} SET {changes} WHERE {key.name} = {mark}"
    connection.exec_driver_sql(statement, [*rows])


def driver_value(connection: Connection, column: ColumnElement[Any], value: object) -> object:
    """A value in the form that `insert_rows` needs, for types such as times."""
    convert = column.type.dialect_impl(connection.dialect).bind_processor(connection.dialect)
    return convert(value) if convert else value


def cut_into_parts(data: bytes) -> Iterator[tuple[int, memoryview]]:
    """Number the parts of a value. The last is the only one shorter than PART_BYTES."""
    for part in range(len(data) // PART_BYTES + 1):
        yield part, memoryview(data)[part * PART_BYTES : (part + 1) * PART_BYTES]


def each_part(
    connection: Connection, table: Table, where: Iterable[ColumnElement[bool]]
) -> Iterator[bytes]:
    """The parts that `cut_into_parts` made, one at a time. A missing one is a DamagedError."""
    query = select(table.c.data).where(*where)
    for part in count():
        if (data := connection.scalar(query.where(table.c.part == part))) is None:
            raise DamagedError(f"Part {part} of the stored data is missing.")
        yield data
        if len(data) < PART_BYTES:
            return


def read_parts(
    connection: Connection, table: Table, where: Iterable[ColumnElement[bool]]
) -> bytes | None:
    """The whole value, or None if a part is missing."""
    try:
        return gather(each_part(connection, table, where))
    except DamagedError:
        return None


def storable(text: str | None) -> str | None:
    """A text with NUL and lone surrogates escaped, as databases refuse them.

    One past MOST_CHARACTERS is cut, and ends in an ellipsis.
    """
    if text is None:
        return None
    if len(text) > MOST_CHARACTERS:
        text = text[: MOST_CHARACTERS - 1] + "…"
    return text.encode(errors="backslashreplace").decode().replace("\0", r"\x00")
