"""The evidence in a table's cells: what each column holds, and how two columns are related."""

from collections import Counter
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from mim_neo4j.arrays import Floats, Mask
from mim_neo4j.files.shapes import names
from mim_neo4j.files.tables.ids import as_text, strings
from mim_neo4j.files.tables.numbers import is_missing, looks_like_date, looks_numeric, number_in
from mim_neo4j.files.tables.table import Table
from mim_neo4j.network.numbering import number_strings

YES, NO = ("1", "1.0", "true", "yes", "y", "t", "x"), ("0", "0.0", "false", "no", "n", "f")
SIGN_WORDS = {"+": "1", "positive": "1", "pos": "1", "-": "-1", "negative": "-1", "neg": "-1"}
_SAMPLE_SIZE, _SMALL_SAMPLE_SIZE = 2000, 100
# Years, a spreadsheet's days from 2000 to 2040, 20240131, and Unix time from 1973 in any unit.
_TIME_RANGES = ((1900, 2100), (36526, 51136), (19000101, 21001231), (1e8, 5e18))
# Two columns that are never equal, where chance would give this many equal rows, are probably a
# source and a target: real networks have few self-loops.
_MIN_EXPECTED_LOOPS = 3


class ColumnProfile:
    """Statistics of one column, computed on demand from a sample of its cells."""

    def __init__(self, table: Table, index: int) -> None:
        self._table, self.index = table, index
        self.name = table.header[index] if table.header else ""

    def __str__(self) -> str:
        return self._table.name_of(self.index)

    @cached_property
    def texts(self) -> list[str]:
        """The first rows and evenly spaced later ones. All columns sample the same rows."""
        size = len(self._table)
        rows = np.union1d(
            np.arange(min(size, _SAMPLE_SIZE)), np.arange(0, size, size // _SAMPLE_SIZE + 1)
        )
        column, texts = self._table.columns[self.index], []
        # Chunk by chunk, because Arrow would first copy them all into one.
        for chunk in getattr(column, "chunks", [column]):
            here = rows[(rows >= 0) & (rows < len(chunk))]
            texts += as_text(chunk.take(here)).to_pylist()
            rows = rows - len(chunk)
        return texts

    @cached_property
    def present(self) -> list[str]:
        return [text for text in self.texts if not is_missing(text)]

    @cached_property
    def values(self) -> set[str]:
        return set(self.present)

    @cached_property
    def _small_sample(self) -> list[str]:
        return self.present[:: len(self.present) // _SMALL_SAMPLE_SIZE + 1]

    @cached_property
    def _small_sample_numbers(self) -> list[float]:
        return [number_in(text) for text in self._small_sample if looks_numeric(text)]

    @cached_property
    def is_date(self) -> bool:
        return 2 * sum(map(looks_like_date, self._small_sample)) > len(self._small_sample)

    @cached_property
    def kind(self) -> str:
        """One of "empty", "time", "number" and "text". A few bad cells do not make it "text"."""
        numbers = self._small_sample_numbers
        if not self.present:
            return "empty"
        if self.is_date:
            return "time"
        if 4 * len(numbers) < len(self._small_sample):
            return "text"
        timed = any(
            sum(low <= number <= high and (low > 1e7 or number % 1 == 0) for number in numbers)
            >= 0.9 * len(numbers)
            for low, high in _TIME_RANGES
        )
        return "time" if timed or names.is_time_name(self.name) else "number"

    @property
    def is_numeric(self) -> bool:
        return len(self._small_sample_numbers) >= 0.9 * len(self._small_sample) > 0

    @property
    def is_fractional(self) -> bool:
        """Whether many of its values are fractions, so that it cannot hold ids."""
        return self.is_numeric and 3 * sum(n % 1 != 0 for n in self._small_sample_numbers) > len(
            self._small_sample
        )

    @cached_property
    def numbers(self) -> Floats:
        return np.array([number_in(text) for text in self.present if looks_numeric(text)], float)

    @cached_property
    def is_binary(self) -> bool:
        """Whether its cells are only yes and no, or yes and blank, in any usual spelling."""
        words = {text.lower() for text in self.values}
        says_no = not words.isdisjoint(NO) or len(self.present) < len(self.texts)
        return bool(words) and says_no and words <= {*YES, *NO} and len(words) <= 2

    @property
    def says_yes(self) -> Mask:
        return np.array([text.lower() in YES for text in self.texts])

    @property
    def is_unique(self) -> bool:
        return len(set(self.texts)) == len(self.texts)

    @cached_property
    def order(self) -> int:
        """1 if its numbers rise and never fall, -1 if they fall and never rise, else 0."""
        steps = np.diff(self.numbers) if self.is_numeric else np.empty(0)
        return int((steps > 0).any()) - int((steps < 0).any())

    @property
    def counts_up(self) -> bool:
        """Whether its values are 0 or 1 and the whole numbers that follow, in any order."""
        distinct = np.unique(self.numbers) if self.is_numeric else np.empty(0)
        return len(distinct) > 0 and distinct[0] in (0, 1) and bool((np.diff(distinct) == 1).all())

    def could_be_layers(self, most: int) -> bool:
        """Whether it has no blank and at most `most` values, which are not just yes and no."""
        values = {text.lower() for text in self.texts}
        if len(values) > most or values <= {"true", "false", "yes", "no"}:
            return False
        return pc.index(as_text(self._table.columns[self.index]), "").as_py() < 0


class TableProfile:
    """The statistics of all of a table's columns, and of pairs of them, computed on demand."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.all = [ColumnProfile(table, index) for index in range(len(table.columns))]
        self._found: dict[tuple[int, int], float] = {}

    def __getitem__(self, index: int) -> ColumnProfile:
        return self.all[index]

    def found_in(self, one: ColumnProfile, other: ColumnProfile) -> float:
        """The share of one column's distinct values that occur anywhere in another."""
        if (key := (one.index, other.index)) not in self._found:
            shared = len(one.values & other.values)
            if len(self.table) > len(other.texts) and shared < len(one.values):
                cells = as_text(self.table.columns[other.index])
                wanted = strings(list(one.values)).cast(cells.type)
                shared = len(pc.unique(cells.filter(pc.is_in(cells, value_set=wanted))))
            self._found[key] = shared / max(1, len(one.values))
        return self._found[key]

    def overlap(self, one: ColumnProfile, other: ColumnProfile) -> float:
        """The share of the two columns' distinct values that both have (Jaccard's index)."""
        first, second = self.found_in(one, other), self.found_in(other, one)
        return 1 / (1 / first + 1 / second - 1) if first and second else 0.0

    def equal_rows(self, one: ColumnProfile, other: ColumnProfile) -> int:
        """How many sampled rows would be self-loops if these columns were the ends."""
        return sum(a == b and a in one.values for a, b in zip(one.texts, other.texts, strict=True))

    def lack_self_loops(self, one: ColumnProfile, other: ColumnProfile) -> bool:
        """Whether no row has equal cells although chance would give several."""
        first, second = Counter(one.present), Counter(other.present)
        expected = sum(count * second[value] for value, count in first.items()) / len(one.texts)
        return expected >= _MIN_EXPECTED_LOOPS and not self.equal_rows(one, other)

    def repeats_pairs(self, one: ColumnProfile, other: ColumnProfile) -> bool:
        return len(set(zip(one.texts, other.texts, strict=True))) < len(one.texts)

    def occurs_below(self, cells: list[str]) -> bool:
        """Whether any of `cells` is anywhere in the rows after the first."""
        columns = (as_text(column[1:]) for column in self.table.columns)
        return any(
            pc.any(pc.is_in(c, value_set=strings(cells).cast(c.type))).as_py() for c in columns
        )

    def lists_all_pairs(self, source: ColumnProfile, target: ColumnProfile) -> bool:
        """Whether nearly every pair has a row: in the whole table, or within each of its groups."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        ids, codes = number_strings(
            [as_text(self.table.columns[c.index]) for c in (source, target)]
        )
        ends = codes.reshape(2, -1).astype(np.int64)
        ends = ends[:, ends[0] != ends[1]]
        graph = coo_array(
            (np.ones(ends.shape[1], bool), tuple(ends)), shape=(len(ids),) * 2
        ).tocsr()
        group = connected_components(graph, directed=False)[1]
        sends, gets = (np.bincount(end, minlength=len(ids)) > 0 for end in ends)
        size, senders, receivers, both = (
            np.bincount(group, part) for part in (None, sends, gets, sends & gets)
        )
        if both.sum() < 2 or size.max() < 3:
            return False
        # Those who answered may be fewer than those whom they were asked about.
        rostered = (
            graph.nnz >= 0.9 * (senders * receivers - both).sum() and graph.nnz >= 2 * sends.sum()
        )
        return bool(rostered or (graph + graph.T).nnz >= 0.95 * (size * (size - 1)).sum() >= 11)
