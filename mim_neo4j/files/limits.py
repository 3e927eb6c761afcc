"""Limits on the size of input files. Each is far above real use; docs/files.md lists them."""

from dataclasses import dataclass

from mim_neo4j.errors import MimError
from mim_neo4j.network.raw import MOST_LAYERS
from mim_neo4j.spelling import option


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str
    fix: str
    argument: str | None = None  # the option that {} stands for in `fix`

    def check(self, amount: int, where: str) -> None:
        if amount > self.most:
            fix = self.fix.format(option(self.argument)) if self.argument else self.fix
            raise MimError(f"{where} is over the limit of {self.most:,} {self.unit}. {fix}")


_DAMAGED = "Check that it is the right file, and not damaged."

SIZE = Limit(8 << 30, "bytes, unpacked", "Split it into a file for each layer.")
LINE = Limit(1 << 20, "bytes in a line", _DAMAGED)
NESTING = Limit(100, "levels of nesting", _DAMAGED)
LAYERS = Limit(
    MOST_LAYERS, "layers", "If the wrong column was taken for layers, pass {}.", "layer_column"
)
MEMBERS = Limit(10_000, "files in an archive", "Unpack it, and name the files that you need.")
COLUMNS = Limit(16_384, "columns", _DAMAGED)
DECLARED_NODES = Limit(100_000_000, "declared nodes", _DAMAGED)
CELLS = Limit(100_000_000, "cells in a sheet's used range", "Delete stray cells, or save as CSV.")

# The memory needed to read a network without edges and to choose seeds in it.
_BYTES_PER_NODE, _FEW_NODES = 200, 100_000

# Edge lists compress about 4 to 1 and XML 40 to 1. Small files are exempt from the limit.
_MOST_EXPANSION = 200
_ANY_EXPANSION_UP_TO = 128 << 20


def check_declared_nodes(count: int, where: str) -> None:
    """Refuse a declared number of nodes that would not fit in memory."""
    DECLARED_NODES.check(count, where)
    if count <= _FEW_NODES:
        return
    from mim_neo4j.memory import free_memory

    if (needed := count * _BYTES_PER_NODE) > (free := free_memory(None)):
        raise MimError(
            f"{where} declares {count:,} nodes, which need about {needed / 1e9:.1f} GB of memory, "
            f"and {free / 1e9:.1f} GB are free. If the count is wrong, correct it. If most nodes "
            "have no edge, save the network as an edge list."
        )


def check_unpacked(size: int, packed: int, where: str) -> None:
    """Refuse `packed` bytes that unpack to an implausibly large `size`."""
    SIZE.check(size, where)
    if size > max(_ANY_EXPANSION_UP_TO, _MOST_EXPANSION * packed):
        raise MimError(
            f"{where} unpacks to more than {_MOST_EXPANSION} times its size, which is over the "
            "limit. If you trust it, unpack it yourself and name the unpacked file."
        )
