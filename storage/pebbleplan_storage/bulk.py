"""Writing many rows, or one long value, at the driver's own speed."""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import count
from typing import Any

from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Table,
    any_,
    bindparam,
    exc,
    func,
    literal,
    select,
)

from pebbleplan.errors import DamagedError
from pebbleplan.formats.files import gather
from pebbleplan_storage.database.trips import UNREAD
from pebbleplan_storage.tables import Moment
from pebbleplan_storage.unjoined import Unjoined

PART_BYTES = 4 << 20
MOST_CHARACTERS = 4096

# COPY is quicker than arrays for so much, but takes round trips of its own.
_LEAST_ROWS_TO_COPY, _LEAST_BYTES_TO_COPY = 2000, 2 << 20

RowValues = tuple[Any, ...]


def insert_rows(
    connection: Connection, table: Table, columns: Sequence[str], rows: Sequence[RowValues]
) -> None:
    """Insert tuples of values that the driver takes as they are."""
    if not rows:
        return
    into = f"INSERT INTO {table.name} ({_quoted(columns)})"
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"{into} VALUES ({', '.join('?' * len(columns))})", [*rows])
    elif len(rows) >= _LEAST_ROWS_TO_COPY or _bytes_in(rows) >= _LEAST_BYTES_TO_COPY:
        _copy(connection, table, columns, rows)
    else:
        given, arrays = _as_arrays(connection, table, columns, rows)
        connection.exec_driver_sql(f"{into} SELECT * FROM {given}", arrays, {UNREAD: True})


def update_rows(
    connection: Connection, table: Table, columns: Sequence[str], rows: Sequence[RowValues]
) -> None:
    """Set `columns` from tuples like those of `insert_rows`, each ending in its row's key."""
    if not rows:
        return
    (key,) = table.primary_key.columns.keys()
    if connection.dialect.name == "sqlite":
        changes = ", ".join(f'"{column}" = ?' for column in columns)
        connection.exec_driver_sql(f"UPDATE {table.name} SET {changes} WHERE {key} = ?", [*rows])
        return
    given, arrays = _as_arrays(connection, table, [*columns, key], rows)
    changes = ", ".join(f'"{column}" = given."{column}"' for column in columns)
    # The range keeps PostgreSQL from reading the whole table to join it.
    own = f"old.{key} = given.{key} AND old.{key} BETWEEN %s AND %s"
    statement = f"UPDATE {table.name} AS old SET {changes} FROM {given} WHERE {own}"
    values = (*arrays, min(arrays[-1]), max(arrays[-1]))
    connection.exec_driver_sql(statement, values, {UNREAD: True})


def among(
    connection: Connection, column: ColumnElement[Any], values: Collection[Any]
) -> ColumnElement[bool]:
    """As IN, for any number of values."""
    if connection.dialect.name == "sqlite":
        listed = func.json_each(json.dumps([*values])).table_valued("value")
        return column.in_(select(listed.c.value))
    return column == any_(bindparam(None, [*values], ARRAY(column.type)))


def now(connection: Connection) -> ColumnElement[datetime]:
    """By the database's clock, as a host's may be wrong."""
    if connection.dialect.name == "sqlite":
        return literal(datetime.now(UTC), Moment)
    return func.statement_timestamp(type_=Moment)


def _bytes_in(rows: Sequence[RowValues]) -> int:
    """Of the last column, which is where large values are kept."""
    return sum(len(row[-1]) for row in rows if isinstance(row[-1], bytes | memoryview))


def _copy(
    connection: Connection, table: Table, columns: Sequence[str], rows: Sequence[RowValues]
) -> None:
    # These are slow to import, and SQLite's users should not wait for them.
    import psycopg

    from pebbleplan_storage.database.pipeline import send_held

    statement = f"COPY {table.name} ({_quoted(columns)}) FROM STDIN (FORMAT BINARY)"
    types = [table.c[column].type.compile(connection.dialect).lower() for column in columns]
    driver: Any = connection.connection.driver_connection
    send_held(connection)
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            copy.set_types(types)
            for row in rows:
                copy.write_row(row)
    except psycopg.Error as error:
        connection.invalidate()
        raise exc.DBAPIError.instance(statement, None, error, psycopg.Error) from None


def _as_arrays(
    connection: Connection, table: Table, columns: Sequence[str], rows: Sequence[RowValues]
) -> tuple[str, RowValues]:
    """For PostgreSQL: a table `given` in SQL, and its parameters, an array for each column."""
    types = [table.c[column].type.compile(connection.dialect) for column in columns]
    arrays = tuple(
        # The driver takes an array's type from one of its items.
        [None if x is None else float(x) for x in values]
        if kind == "DOUBLE PRECISION"
        else [*values]
        for kind, values in zip(types, zip(*rows, strict=True), strict=True)
    )
    marks = ", ".join(f"%b::{kind}[]" for kind in types)
    return f"unnest({marks}) AS given ({_quoted(columns)})", arrays


def _quoted(columns: Iterable[str]) -> str:
    return ", ".join(f'"{column}"' for column in columns)


def driver_value(connection: Connection, column: ColumnElement[Any], value: object) -> object:
    """A value in the form that `insert_rows` needs, for types such as times."""
    convert = column.type.dialect_impl(connection.dialect).bind_processor(connection.dialect)
    return convert(value) if convert else value


def cut_into_parts(data: bytes | Unjoined) -> Iterator[tuple[int, memoryview]]:
    """Number the parts of a value. The last is the only one shorter than PART_BYTES."""
    view = data if isinstance(data, Unjoined) else memoryview(data)
    for part in range(len(data) // PART_BYTES + 1):
        yield part, view[part * PART_BYTES : (part + 1) * PART_BYTES]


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
