"""What `learn` found and did not find, in words that the terminal and a notebook share."""

from typing import TYPE_CHECKING

from mim_neo4j.errors import counted
from mim_neo4j.results.wording import amount

if TYPE_CHECKING:
    from mim_neo4j.results.learned import HeldOut, Learned


def title(result: "Learned") -> str:
    if result.adoptions is None or result.items is None:
        return f"Probabilities for {result.multiplex}, scaled to one known outcome"
    return (
        f"Probabilities for {result.multiplex}, from {counted(result.adoptions, 'adoption')} of "
        f"{counted(result.items, 'item')}"
    )


def sentences(result: "Learned") -> list[str]:
    said = _of_outcome(result) if result.method == "scaled" else _of_log(result)
    fate = "can run away" if result.runs_away else "die out"
    said.append(
        f"Cascades {fate}: once one is under way, each active user activates "
        f"{result.branching_factor:.2f} more."
    )
    said.append(
        "This sets the size of the spread. It does not show cause, and may not give better seeds."
    )
    return said


def _of_outcome(result: "Learned") -> list[str]:
    assert result.spread is not None
    return [
        f"All weights were multiplied by {result.scale:.3g}, up to a probability of 1.",
        f"The seeds now reach {amount(result.spread.mean)} users on average, with a standard error "
        f"of {amount(result.spread.standard_error, 2)}.",
        "One outcome cannot be checked, and does not tell the layers apart.",
    ]


def _of_log(result: "Learned") -> list[str]:
    said = [
        "A regression on degrees, mutual ties and activity shares each rate out among the edges."
        if result.method == "regression"
        else "All edges of a layer have its rate.",
        f"A user adopts an item from outside the network with probability {result.background:.3g}.",
    ]
    said += _of_held_out(result.held_out) if result.held_out else ["No items could be held out."]
    said.append(
        f"Tied times: {result.tied_share:.1%} of the adoptions with or after a contact's came at "
        "the same time, and do not count as influence."
    )
    if result.placebo_share is not None:
        said.append(
            f"A placebo log, with the users dealt out at random, gives {result.placebo_share:.0%} "
            "of the rate."
        )
    return said


def _of_held_out(check: "HeldOut") -> list[str]:
    models = (
        "The log is too small to try a regression."
        if check.regression_skill is None
        else f"One rate per layer has {check.rate_skill:.1%}, and the regression "
        f"{check.regression_skill:.1%}."
    )
    meaning = (
        "That share of a constant's log-loss is saved."
        if check.skill >= 0
        else "A constant predicts better who of the exposed adopts, so judge the fit by its spread."
    )
    return [
        f"Skill on {counted(check.items, 'held-out item')}: {check.skill:.1%}. {meaning} {models}",
        f"From their {counted(check.seeds, 'unprompted adopter')}, the predicted spread is "
        f"{amount(check.predicted_spread)} and the real one {check.real_spread:,} "
        f"({check.predicted_spread / check.real_spread:.2f} times).",
    ]
