"""Tables whose columns have types already: Parquet and Stata files, DataFrames and arrays."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from mim_neo4j.errors import MimError
from mim_neo4j.files import limits
from mim_neo4j.files.tables.ids import id_text, strings
from mim_neo4j.files.tables.table import Column, Places, Table

if TYPE_CHECKING:
    import pandas as pd


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1\x15")


def read_parquet(data: bytes, label: str) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        limits.SIZE.check(sum(group.total_byte_size for group in groups), label)
        # Runs of one value pack into almost nothing, and unpack to 8 bytes a cell.
        limits.SIZE.check(8 * file.metadata.num_rows * file.metadata.num_columns, label)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise MimError(
            f"{label} is not a whole Parquet file ({str(error).strip()}). Write or copy it again."
        ) from None
    kept = [i for i, name in enumerate(table.column_names) if not name.startswith("__index_level")]
    table = table.select(kept)
    return _table(table.columns, table.column_names, label)


def read_stata(data: bytes, label: str) -> Table:
    import pandas as pd

    try:
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
        # Ids keep their codes, which are the same in every column. A layer is better known by name.
        for name in set(frame.columns) & {"layer", "network", "relation", "type"}:
            frame[name] = pd.read_stata(io.BytesIO(data), columns=[name])[name].astype(object)
    except Exception as error:  # pandas raises many kinds for a damaged file
        raise MimError(f"{label} is not a readable Stata file ({error}). Save it again.") from None
    return from_frame(frame, label)


def from_frame(frame: "pd.DataFrame", label: str) -> Table:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = [column_of(frame.iloc[:, i]) for i in range(frame.shape[1])]
    return _table(columns, [str(name) for name in frame.columns], label)


def arrow_array(values: Any) -> Column:
    """A pandas Series or a numpy vector of one type as a column, with null for what is missing."""
    import pandas as pd

    # On the command line, Arrow does not know pandas' own missing values among Python objects.
    missing = np.asarray(pd.isna(values)) if values.dtype == object else None
    return pa.array(values, mask=missing, from_pandas=True)


def column_of(values: Any) -> Column:
    """A pandas Series or a numpy vector as a column. Mixed types become text."""
    import pandas as pd

    try:
        return arrow_array(values)
    except (pa.ArrowException, OverflowError):
        missing = pd.isna(values)
        return strings(["" if gap else id_text(v) for v, gap in zip(values, missing, strict=True)])


def _table(columns: Sequence[Column], names: list[str], label: str) -> Table:
    unnamed = names == [str(i) for i in range(len(names))]
    return Table(columns, None if unnamed else names, Places(label, unit="row"), typed=True)
