"""What `learn` returns. Field names are the keys of its JSON."""

import os
from base64 import b64encode
from dataclasses import asdict, dataclass, field, replace
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from mim_neo4j.errors import MimError
from mim_neo4j.files.writing import check_writable, replacing
from mim_neo4j.results import learned_wording, notebook
from mim_neo4j.results.comparison import PLOT_SUFFIXES
from mim_neo4j.results.parts import Spread
from mim_neo4j.results.spread_plot import ItemSpreads, spread_figure

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class LayerRate:
    """What was learned of one layer, in a `Learned`.

    Attributes
    ----------
    name : str
        The layer's name.
    rate : float
        The probability that one exposure through this layer leads to an adoption. With no log, it
        is the mean of the layer's probabilities.
    standard_error : float or None
        That of `rate`, if the model is right. Real logs vary more.
    exposures : int or None
        How often an edge's source adopted an item that its target had not.
    placebo_rate : float or None
        The rate that the log gives when its users are dealt out to its rows at random.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx, pandas as pd
    >>> mail = nx.DiGraph({"ann": ["bob", "cy", "dee", "eve"]})
    >>> log = pd.DataFrame({"user": ["ann", "bob"], "item": "tea", "time": [1, 2]})
    >>> layer = mim.learn({"mail": mail}, "learned", log=log).layers[0]
    >>> layer.name, layer.rate, layer.exposures
    ('mail', 0.25, 4)
    """

    name: str
    rate: float
    standard_error: float | None = None
    exposures: int | None = None
    placebo_rate: float | None = None


@dataclass(frozen=True)
class HeldOut:
    """How a fit to a log's earlier items predicted its later ones, in a `Learned`.

    Attributes
    ----------
    items : int
        How many items were held out.
    by_time : bool
        Whether the fit saw only rows from before these items began.
    skill : float
        The share of log-loss that the chosen model saved over a constant. It is 0 for a model that
        knows nothing, and may be negative.
    rate_skill, regression_skill : float or None
        The same for each model. The second is None if the log is too small for a regression.
    seeds : int
        The adoptions of these items that came before any contact's.
    predicted_spread : float
        The sum of the simulated spreads from those seeds, seeds included.
    real_spread : int
        All adoptions of these items.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx, pandas as pd
    >>> mail = nx.DiGraph({"ann": ["bob", "cy", "dee", "eve"]})
    >>> log = pd.DataFrame({"user": ["ann", "bob", "ann", "cy"], "item": [1, 1, 2, 2]})
    >>> check = mim.learn(mail, "learned", log=log.assign(time=[1, 2, 3, 4])).held_out
    >>> check.items, check.real_spread, round(check.predicted_spread)
    (1, 2, 2)
    """

    items: int
    by_time: bool
    skill: float
    rate_skill: float
    regression_skill: float | None
    seeds: int
    predicted_spread: float
    real_spread: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Learned:
    """The probabilities that `learn` wrote, and how far they can be trusted.

    Attributes
    ----------
    multiplex : str
        The name of the multiplex.
    manifest : str
        The path of the manifest that was written. Pass it to `select`.
    random_seed : int
        As it was given.
    method : {"rates", "regression", "scaled"}
        Whether each layer's edges share its rate, a regression shares the rate out among them, or
        the source's weights were scaled to a known outcome.
    background : float
        The probability that a user adopts an item from outside the network. With no log it is 0.
    layers : tuple of LayerRate
        Each layer's name and rate.
    branching_factor : float
        How many users each active user goes on to activate, once a cascade is under way.
    runs_away : bool
        Whether that is above 1, so that a cascade can sustain itself.
    items, adoptions : int or None
        How many the log has, without repeats and unknown users.
    tied_share : float or None
        Of the adoptions that came with or after a contact's, the share that came at the same time
        as the first such contact's. They do not count as influence.
    placebo_share : float or None
        The share of the rates that a placebo log also gives. Activity alone explains this much.
    held_out : HeldOut or None
        The check on later items. It is None with no log, or with one that is too small.
    scale : float or None
        With no log, the factor by which the weights were multiplied.
    spread : Spread or None
        With no log, how far the seeds now spread, on fresh simulations.
    written : int or None
        How many relationships in Neo4j got a weight, if that was asked for.
    notices : tuple of str
        All that was assumed or left out. Warnings among them start with "Warning: ".

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy", "dee", "eve"]})
    >>> learned = mim.learn(mail, "learned", seeds=["ann"], reached=3)
    >>> learned.method, round(learned.scale, 1), learned.runs_away
    ('scaled', 0.5, False)
    """

    multiplex: str
    manifest: str
    random_seed: int
    method: Literal["rates", "regression", "scaled"]
    background: float
    layers: tuple[LayerRate, ...]
    branching_factor: float
    runs_away: bool
    items: int | None = None
    adoptions: int | None = None
    tied_share: float | None = None
    placebo_share: float | None = None
    held_out: HeldOut | None = None
    scale: float | None = None
    spread: Spread | None = None
    written: int | None = None
    notices: tuple[str, ...] = ()
    _item_spreads: ItemSpreads | None = field(default=None, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values.

        Returns
        -------
        dict
            The object that the command line prints as JSON.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx, pandas as pd
        >>> mail = nx.DiGraph({"ann": ["bob", "cy", "dee", "eve"]})
        >>> log = pd.DataFrame({"user": ["ann", "bob"], "item": "tea", "time": [1, 2]})
        >>> mim.learn(mail, "learned", log=log).to_dict()["layers"][0]["rate"]
        0.25
        """
        values = asdict(replace(self, _item_spreads=None))
        del values["_item_spreads"]
        return values | {"layers": list(values["layers"]), "notices": list(self.notices)}

    def to_pandas(self) -> "pd.DataFrame":
        """The layers as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each layer, with the attributes of `LayerRate` that apply.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx, pandas as pd
        >>> mail = nx.DiGraph({"ann": ["bob", "cy", "dee", "eve"]})
        >>> log = pd.DataFrame({"user": ["ann", "bob"], "item": "tea", "time": [1, 2]})
        >>> mim.learn({"mail": mail}, "learned", log=log).to_pandas()[["name", "rate"]]
           name  rate
        0  mail  0.25
        """
        import pandas as pd

        return pd.DataFrame(map(asdict, self.layers)).dropna(axis=1, how="all")

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw the predicted against the real spread of the held-out items, and save the picture.

        Parameters
        ----------
        path : str or path
            The file to write. Its ending, .png, .svg or .pdf, sets the format.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx, pandas as pd
        >>> mail = nx.DiGraph({"ann": ["bob", "cy", "dee", "eve"]})
        >>> log = pd.DataFrame({"user": ["ann", "bob", "ann", "cy"], "item": [1, 1, 2, 2]})
        >>> mim.learn(mail, "learned", log=log.assign(time=[1, 2, 3, 4])).plot("spread.png")
        """
        check_writable(Path(path), PLOT_SUFFIXES)
        if self._item_spreads is None:
            raise MimError(
                "No items were held out, so there is nothing to plot. That takes a log with "
                "several items that spread."
            )
        with replacing(Path(path)) as draft:
            spread_figure(self.multiplex, self._item_spreads).savefig(draft, dpi=130)

    def __repr__(self) -> str:
        rates = [f"Layer {layer.name!r} has the rate {layer.rate:.3g}." for layer in self.layers]
        return "\n".join([learned_wording.title(self), *rates, *learned_wording.sentences(self)])

    def _repr_html_(self) -> str:
        title, sentences = learned_wording.title(self), learned_wording.sentences(self)
        html = notebook.as_html(title, sentences, [self.to_pandas()], self.notices)
        if self._item_spreads is None:
            return html
        picture = BytesIO()
        spread_figure(self.multiplex, self._item_spreads).savefig(picture, format="png", dpi=80)
        data = b64encode(picture.getvalue()).decode()
        return f'{html}<img alt="Predicted against real spread" src="data:image/png;base64,{data}">'
