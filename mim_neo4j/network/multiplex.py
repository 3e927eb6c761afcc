"""The cleaned multiplex that kernels and algorithms work on."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j.arrays import Floats, Ints, Strings
from mim_neo4j.errors import MimError, counted, listing
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.network.settings import LayerSettings


@dataclass(frozen=True, eq=False, repr=False)
class Layer:
    """One layer's distinct directed edges between users, sorted by target and then by source."""

    name: str
    settings: LayerSettings  # with `weights` and `direction` worked out
    account_ids: Strings | None  # None if every account has its user's id
    user_ids: Strings  # those of the whole multiplex
    user_of: Ints  # each account's user, in the raw layer's order
    members: Ints  # the users with an account here, sorted
    source: Ints
    target: Ints
    weight: Floats
    thresholds: Floats | None  # per member, for the threshold model
    self_loops: int
    zeros: int  # rows left out because their value is 0
    negative: int  # and because it is below 0
    merged: int
    overweight: int  # LT accounts whose weights added to more than 1

    @property
    def ids(self) -> Strings:
        """Each account's id. The array may be made anew, so count accounts with `user_of`."""
        return self.user_ids.take(self.user_of) if self.account_ids is None else self.account_ids

    def ids_of(self, accounts: Ints) -> Strings:
        if self.account_ids is None:
            return self.user_ids.take(self.user_of[accounts])
        return self.account_ids.take(accounts)


@dataclass(frozen=True, eq=False, repr=False)
class Multiplex:
    """Linked networks that have been read and cleaned. Get one from `load` or `generate`.

    Pass it to any function in place of a source. `info` describes it.

    Attributes
    ----------
    name : str
        Its name. No other attribute or method is public.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> network = mim.load(mail)
    >>> [mim.select(network, k).spread.mean for k in (1, 2)]
    [3.0, 5.0]
    """

    name: str
    user_ids: Strings  # sorted; a user's number is their position here
    all_layers: tuple[Layer, ...]  # one for each of `raw.layers`
    raw: RawMultiplex
    notices: tuple[str, ...] = ()  # what was said while it was read and cleaned

    def __repr__(self) -> str:
        names = listing(layer.name for layer in self.layers)
        return f"<Multiplex {self.name!r}: {counted(self.size, 'user')} in layers {names}>"

    @property
    def size(self) -> int:
        return len(self.user_ids)

    @cached_property
    def layers(self) -> tuple[Layer, ...]:
        """The networks: `all_layers` without the one that only holds untouched nodes."""
        pairs = zip(self.all_layers, self.raw.layers, strict=True)
        return tuple(layer for layer, raw in pairs if not raw.holds_untouched) or self.all_layers

    def raw_of(self, layer: Layer) -> RawLayer:
        """The layer as its source gave it. Rows that are rebuilt for it are freed with it."""
        return copy(self._raw_by_name[layer.name])

    @cached_property
    def _raw_by_name(self) -> dict[str, RawLayer]:
        return {layer.name: layer for layer in self.raw.layers}

    @property
    def user_of_account(self) -> Ints:
        """Each account's user, with accounts numbered as in `raw`."""
        return np.concatenate([layer.user_of for layer in self.all_layers])

    @cached_property
    def layer_counts(self) -> Ints:
        """In how many layers each user has an account."""
        counts = np.zeros(self.size, np.int32)
        for layer in self.layers:
            counts[layer.members] += 1
        return counts

    @property
    def overlapping_users(self) -> int:
        return int((self.layer_counts > 1).sum())

    @property
    def users_in_no_layer(self) -> Ints:
        return np.flatnonzero(self.layer_counts == 0)

    @property
    def weights_assumed(self) -> bool:
        """Whether any edge's weight is other than what the source gave."""
        return any(
            len(layer.source) and (layer.settings.weights != "given" or layer.settings.scale != 1)
            for layer in self.layers
        )

    @property
    def has_display(self) -> bool:
        return any(layer.display is not None for layer in self.raw.layers)

    def display_of(self, users: Ints) -> list[str | None]:
        """Each user's name for display, from the first layer that has one for them."""
        names: dict[int, str] = {}
        for layer, raw in zip(self.all_layers, self.raw.layers, strict=True):
            if raw.display is not None:
                rows = np.flatnonzero(
                    np.isin(layer.user_of, users) & np.asarray(raw.display.is_valid())
                )
                found = zip(
                    layer.user_of[rows].tolist(), raw.display.take(rows).to_pylist(), strict=True
                )
                for user, name in sorted(found):
                    names.setdefault(user, name)
        return [names.get(user) for user in users.tolist()]

    def fingerprint(self) -> str:
        """A digest of all that a result depends on, to tell later whether the data has changed."""
        digest = sha256(pc.binary_length(self.user_ids).to_numpy().astype("<i8"))
        for start in range(0, self.size, 1 << 16):
            digest.update("".join(self.user_ids.slice(start, 1 << 16).to_pylist()).encode())
        for layer in self.layers:
            digest.update(repr((layer.settings.model_name, layer.settings.fraction)).encode())
            if layer.settings.model == "sir":
                digest.update(repr(layer.settings.recovery).encode())
            for array in (layer.members, layer.source, layer.target, layer.weight):
                digest.update(np.ascontiguousarray(array).data)
            if layer.thresholds is not None:
                digest.update(layer.thresholds.data)
        return digest.hexdigest()[:16]

    def ids_of(self, users: Ints) -> list[str]:
        return self.user_ids.take(users).to_pylist()

    def accounts_of(self, users: Ints) -> list[dict[str, str]]:
        """Each user's account id by layer; of several accounts in one layer, the lowest."""
        accounts: dict[int, dict[str, str]] = {int(user): {} for user in users}
        is_wanted = np.zeros(self.size, bool)
        is_wanted[list(accounts)] = True
        for layer in self.layers:
            rows = np.flatnonzero(is_wanted.take(layer.user_of))
            ids = layer.ids_of(rows).to_pylist()
            for id_, user in sorted(zip(ids, layer.user_of[rows].tolist(), strict=True)):
                accounts[user].setdefault(layer.name, id_)
        return [accounts[int(user)] for user in users]

    def find_users(self, ids: Sequence[str], role: str) -> Ints:
        """The numbers of users named by their id, or by LAYER:ID of any of their accounts.

        `role` says in an error where the ids came from.
        """
        users = self.look_up(ids)
        missing = np.flatnonzero(users < 0)
        if len(missing):
            raise self._unknown_users([ids[i] for i in missing.tolist()], role)
        return users

    def look_up(self, ids: Sequence[str]) -> Ints:
        """As `find_users`, with -1 for an id that names nobody."""
        wanted = pa.array(ids, pa.large_string())
        users = _positions(wanted, self.user_ids)
        for layer, raw in zip(self.all_layers, self.raw.layers, strict=True):
            prefix = "" if raw.holds_untouched else f"{layer.name}:"
            open_ = np.flatnonzero(users < 0)
            if not len(open_):
                break
            open_ = open_[np.asarray(pc.starts_with(wanted.take(open_), prefix))]
            if not len(open_):
                continue
            rows = _positions(pc.utf8_slice_codeunits(wanted.take(open_), len(prefix)), layer.ids)
            users[open_[rows >= 0]] = layer.user_of[rows[rows >= 0]]
        return users

    def _displayed_as(self, name: str) -> list[str]:
        users = [
            layer.user_of[np.asarray(pc.equal(raw.display, name).fill_null(False))]
            for layer, raw in zip(self.all_layers, self.raw.layers, strict=True)
            if raw.display is not None
        ]
        return self.ids_of(np.unique(np.concatenate(users))) if users else []

    def _unknown_users(self, ids: list[str], role: str) -> MimError:
        first = ids[0]
        meant = [
            f"{layer.name}:{first}"
            for layer in self.layers
            if pc.index(layer.ids, first).as_py() >= 0
        ]
        if not meant:
            alike = pc.equal(pc.utf8_lower(self.user_ids), first.strip().lower())
            meant = self.user_ids.filter(alike).to_pylist()
        if not meant:
            meant = self._displayed_as(first)
        example = self.user_ids[0].as_py()
        hint = (
            f"Did you mean {listing(meant)}?" if meant else f"Its user ids look like {example!r}."
        )
        others = f" ({len(ids):,} are unknown in all)" if len(ids) > 1 else ""
        return MimError(
            f"Unknown user {first!r} in {role}: {self.name!r} has no such id{others}. {hint}"
        )


def _positions(wanted: Strings, among: Strings) -> Ints:
    return pc.index_in(wanted, value_set=among).fill_null(-1).to_numpy().astype(np.int32)
