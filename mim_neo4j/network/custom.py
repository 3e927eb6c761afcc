"""The protocol through which a Python user gives a layer a diffusion model of their own."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, runtime_checkable

if TYPE_CHECKING:
    import numpy as np

    from mim_neo4j.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class LayerGraph:
    """One layer on its own, as a `LayerModel` or a layer algorithm of yours gets it.

    Attributes
    ----------
    name : str
        The layer's name.
    size : int
        The number of its users, who are numbered from 0 in the order of their ids.
    source, target, weight : numpy.ndarray
        Edge i runs from `source[i]` to `target[i]` with `weight[i]`. Edges are sorted by target
        and then by source, and have no loops or repeats. The arrays are read-only.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> import numpy as np
    >>> def most_contacts(layer: mim.LayerGraph, j: int):
    ...     return np.argsort(-np.bincount(layer.source, minlength=layer.size))[:j]
    >>> mim.select(mail, 1, algorithm="ksn", layer_algorithm=most_contacts).seeds[0].user
    'ann'
    """

    name: str
    size: int
    source: "Ints"
    target: "Ints"
    weight: "Floats"


@dataclass(frozen=True, eq=False)
class Ongoing:
    """What a `LayerModel`'s step function returns while it has more to do.

    A cascade otherwise ends at the first hop on which nobody activates.

    Attributes
    ----------
    activated : iterable of int
        The users whom the layer activates on this hop, if any.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> class ThirdTimeLucky:
    ...     def start(self, layer, rng):
    ...         answers = iter([mim.Ongoing(), mim.Ongoing(), layer.target])
    ...         return lambda active, newly_active: next(answers, [])
    >>> mail = nx.DiGraph([("ann", "bob")])
    >>> mim.evaluate(mail, ["ann"], layers={"*": {"model": ThirdTimeLucky()}}).spread.mean
    2.0
    """

    activated: Iterable[int] = ()


@runtime_checkable
class LayerModel(Protocol):
    """The protocol for a diffusion model of your own. Pass an instance as a layer's `model`.

    A multiplex with such a model is simulated in Python, which suits hundreds of users.

    Attributes
    ----------
    submodular : bool, optional
        Set it to True if the model has the generalized deterministic submodular property of Kuhnle
        et al. ISF and KSN then report their bounds.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> class FirstContactOnly:
    ...     def start(self, layer, rng):
    ...         return lambda active, newly_active: layer.target[active[layer.source]][:1]
    >>> mim.evaluate(mail, ["ann"], layers={"*": {"model": FirstContactOnly()}}).spread.mean
    2.0
    """

    def start(
        self, layer: LayerGraph, rng: "np.random.Generator"
    ) -> "Callable[[Mask, Ints], Iterable[int] | Ongoing]":
        """Begin one cascade.

        Parameters
        ----------
        layer : LayerGraph
            The layer's users and edges.
        rng : numpy.random.Generator
            The source of all randomness. Drawing here, and not in the step function, lets
            candidates be compared on the same worlds.

        Returns
        -------
        callable
            The step function, which is called once for each hop. It gets a mask of the layer's
            active users, and the numbers of those who became active on the last hop in any layer.
            It returns the numbers of the users whom this layer activates next. If it may
            still activate others although nobody new does, it wraps those in an `Ongoing`.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
        >>> class Cascade:
        ...     def start(self, layer, rng):
        ...         live = rng.random(len(layer.weight)) < layer.weight
        ...         return lambda active, newly_active: layer.target[live & active[layer.source]]
        >>> mim.evaluate(mail, ["ann"], layers={"*": {"model": Cascade()}}).spread.mean
        3.0
        """
