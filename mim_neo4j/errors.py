"""The one exception that callers catch, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mim_neo4j.results.types import Selection

_MOST_LISTED = 12


class MimError(Exception):
    """Bad input, or a failure that you can fix. The message names the cause and the fix.

    Attributes
    ----------
    result : Selection or None
        The selection, if only writing it to Neo4j failed.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> try:
    ...     mim.select(mail, k=9)
    ... except mim.MimError as error:
    ...     print(error)
    k is 9, more than the 5 users that there are. Choose k from 1 to 5.
    """

    result: "Selection | None" = None


def listing(names: Iterable[object]) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(name) for name in names]
    rest = len(quoted) - _MOST_LISTED
    return ", ".join(quoted[:_MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def unknown(kind: str, name: object, known: Iterable[str]) -> MimError:
    """The error for a name that is not among `known`: suggests the nearest and lists the rest."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(str(name).casefold(), folded, n=1)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    options = f" Choose from {listing(choices)}." if choices else " There are none."
    return MimError(f"Unknown {kind} {name!r}.{hint}{options}")


def counted(number: int, noun: str) -> str:
    """`1 edge`, `1,200 edges`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
