"""The result tables as Arrow schemas."""

import pyarrow as pa

from storage.results import schema

_ARROW_TYPES = {
    schema.TEXT: pa.string(),
    schema.WHOLE: pa.int64(),
    schema.NUMBER: pa.float64(),
    schema.FLAG: pa.bool_(),
    schema.DATE: pa.date32(),
    schema.TIME: pa.timestamp("us"),
    schema.TEXTS: pa.list_(pa.string()),
    schema.NUMBERS: pa.list_(pa.float64()),
    schema.TEXT_MAP: pa.map_(pa.string(), pa.string()),
    schema.NUMBER_MAP: pa.map_(pa.string(), pa.float64()),
}


def arrow_schema(table: schema.Table) -> pa.Schema:
    fields = [pa.field(column.name, _ARROW_TYPES[column.type]) for column in table.columns]
    return pa.schema(fields, metadata={schema.FORMAT_KEY: str(schema.FORMAT_VERSION)})
