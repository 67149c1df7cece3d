"""Other libraries' tables, and round trips of what they hold."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from qpack import (
    Decoder,
    Encoder,
    Schema,
)

TABLES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "pyarrow": pa.table}
COLUMNS = {"pandas": pd.Series, "polars": pl.Series, "pyarrow": pa.array}
tables = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
columns = pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)


def through(field, value):
    schema = Schema("s", {"f": field})
    return Decoder(schema).decode(Encoder(schema).encode({"f": value}))["f"]


def many(fields, given):
    schema = Schema("s", fields)
    data, decoder, records, at = Encoder(schema).encode_many(given), Decoder(schema), [], 0
    while at < len(data):
        record, size = decoder.decode_from(data, at)
        records.append(record)
        at += size
    return records


def column_through(field, column):
    return [record["f"] for record in many({"f": field}, {"f": column})]
