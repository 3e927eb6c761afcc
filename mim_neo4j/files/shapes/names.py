"""What the name of a column says about its contents."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Literal

from mim_neo4j.files.tables.table import fold

_THING = "(?:node|vertex|user|account|person|actor)?(?:id|name|label|email|handle)?"
# Best first, since a table may have both a "source" and a "sender".
_ENDS = [
    tuple(re.compile(f"{_THING}(?:{words}){_THING}") for words in pair)
    for pair in (
        ("source|src|quelle", "target|dst|dest|destination|tgt|trg|ziel"),
        ("source|src|from|start|origin|von", "target|dst|dest|destination|to|end|nach"),
        ("sender|from|caller", "receiver|recipient|to|callee"),
        ("influencer|ego|nominator", "influenced|influencee|alter|nominee"),
        ("vertex1", "vertex2"),
        ("follower|citing|retweeter", "followee|followed|following|cited|retweeted"),
    )
]
_AGAINST_INFLUENCE = _ENDS[-1][0]
_WEIGHTS = (
    *("weight", "probability", "prob", "strength", "influence", "value", "count", "frequency"),
    *("freq", "number", "w", "p", "n", "gewicht", "poid", "peso"),
)
_LAYERS = ("layer", "layerid", "layername", "network", "relationship", "relation", "platform")
_LOOSE_LAYERS = ("type", "edgetype", "relationshiptype", "reltype")
_END_LAYERS = (
    re.compile("(?:source|src|from)layer|layer(?:source|from|1|a)"),
    re.compile("(?:target|dst|to)layer|layer(?:target|to|2|b)"),
)
_ROW_NUMBERS = ("index", "row", "rowid", "rownumber", "no", "nr", "edgeid", "unnamed", "unnamed0")
_SUBJECT = re.compile("(?:user|person|member|account|node|follower|sender|from|source)(?:id)?1?")
_IDENTIFIER = re.compile(
    "(?:user|node|person|member|student|employee|staff|full|first|last|given|family|sur|display"
    "|screen|real|nick|work)?(?:id|name|email|emailaddress|handle|label)"
)
_TIME = re.compile(
    r"time|date(?<!candidate)|created|updated|since|^(?:ts|t|when|year|month|day|week|epoch)$"
)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Those who name others, and those whom they name.
_RESPONDENTS = _words("user person member account respondent participant student employee name id")
_NOMINEES = _words(
    "friend alter contact nominee nomination nom neighbor neighbour partner acquaintance mention "
    "mentioned retweeted replied reply following advisor adviser"
)
_PEOPLE = (
    _RESPONDENTS
    | _NOMINEES
    | _words(
        "people individual node vertex actor author coauthor ego follower followee leader manager "
        "boss supervisor mentor mentee pupil teacher staff colleague coworker peer nominator "
        "caller callee sender receiver recipient asker answerer customer client referrer referred "
        "inviter invitee parent child fan star influencer player character username handle "
        "screenname email infector infectee lender borrower buyer seller rater ratee truster "
        "trustee trustor spouse sibling source target src dst from to cc bcc head tail hub leaf "
        "left right first second col column uid pid subject a b i j u v x y"
    )
)
_ITEMS = _words(
    "item movie film product group event club paper article publication post tweet thread page "
    "project repo repository company firm board team course class school tag hashtag book song "
    "track album artist venue location place topic forum subreddit channel organization "
    "organisation affiliation committee bill game message order transaction business meeting video "
    "question community activity skill interest keyword"
)
_ATTRIBUTES = _words(
    "age gender sex grade race ethnicity religion city country state region department dept office "
    "role title status income salary score rating label description text body content color colour "
    "size width opacity shape lat lon lng latitude longitude degree level price cost fee amount "
    "duration distance comment note url category cluster language wave rank"
)
_ONLY_QUALIFY = _words("id ids name names no nr num number key code screen")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_TIES = _words(
    "tie link linked edge connected connection friend friendship advice know knows trust talk "
    "talks nominated relation adjacent"
)
_SIGNS = _words("sign polarity valence sentiment rating trust vote")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\W\d_]+")

Subject = Literal["people", "item", "attribute", "unknown"]


def normalized(name: str) -> str:
    """The name after `fold`, without a unit in brackets or neo4j-admin's type or id group."""
    name = re.sub(r"\s*[(\[].*", "", unicodedata.normalize("NFKC", name))
    before, _, after = name.partition(":")
    return fold(after if fold(after) in ("startid", "endid", "type") or not before else before)


def endpoint_columns(header: Sequence[str]) -> list[tuple[list[int], list[int]]]:
    """For each usual pair of names that `header` has, the columns that fit each end."""
    names = [normalized(name) for name in header]
    pairs = [
        tuple([i for i, name in enumerate(names) if end.fullmatch(name)] for end in pair)
        for pair in _ENDS
    ]
    return [(sources, targets) for sources, targets in pairs if sources and targets]


def named_end(header: Sequence[str], end: int) -> int | None:
    """The column that is named like a source (`end` 0) or a target (1)."""
    names = [normalized(name) for name in header]
    return next((i for pair in _ENDS for i, n in enumerate(names) if pair[end].fullmatch(n)), None)


def runs_against_influence(source_name: str) -> bool:
    """Whether a source column is named like `follower`, who is the one influenced."""
    return bool(_AGAINST_INFLUENCE.fullmatch(normalized(source_name)))


def named_weights(names: Sequence[str]) -> list[int]:
    """The columns or attributes that have the best of the usual names for a weight."""
    stems = [normalized(name).removeprefix("edge").removesuffix("s") for name in names]
    best = next((word for word in _WEIGHTS if word in stems), None)
    usual = [i for i, stem in enumerate(stems) if stem == best]
    return usual or [i for i, name in enumerate(names) if is_probability_name(name)]


def is_probability_name(name: str) -> bool:
    return normalized(name) in ("p", "pr") or not {"prob", "proba", "probability"}.isdisjoint(
        words_of(name)
    )


def is_surely_weight_name(name: str) -> bool:
    return normalized(name).startswith(("weight", "prob"))


def named_layer(header: Sequence[str]) -> int | None:
    names = [normalized(name) for name in header]
    return next((names.index(word) for word in (*_LAYERS, *_LOOSE_LAYERS) if word in names), None)


def is_surely_layer_name(name: str) -> bool:
    return "layer" in normalized(name)


def named_end_layers(header: Sequence[str]) -> tuple[int, int] | None:
    names = [normalized(name) for name in header]
    found = [i for end in _END_LAYERS for i, name in enumerate(names) if end.fullmatch(name)]
    return (found[0], found[1]) if len(found) == 2 else None


def starts_like_node_table(header: Sequence[str]) -> bool:
    """Whether a header starts as Gephi's node table does, with an id and a label or name."""
    names = [normalized(name).removeprefix("node") for name in header[:2]]
    return names in (["id", "label"], ["id", "name"])


def is_row_key(first: str, others: Sequence[str]) -> bool | None:
    """Whether a first column of unique values is only the rows' key, as in a database's table.

    None if the names cannot tell: `id, manager_id, team_id` may be a list of people or of edges.
    """
    name, rest = normalized(first), [normalized(other) for other in others]
    if name in _ROW_NUMBERS:
        return True
    subjects = [other for other in rest if _SUBJECT.fullmatch(other)]
    keys = {other for other in rest if other.endswith("id")}
    if not name.endswith("id") or _SUBJECT.fullmatch(name):
        return False
    if subjects and (name == "id" or len(keys) > 1):
        return True
    return None if name == "id" and len(keys) > 1 else False


def is_time_name(name: str) -> bool:
    return bool(_TIME.search(normalized(name)))


def words_of(name: str) -> list[str]:
    """A name's words, in lower case and singular: `replyToUsers_2` gives reply, to, user and 2."""
    name = re.sub(r"\s*[(\[].*", "", unicodedata.normalize("NFKC", name))
    words = [word.lower().replace("probabilities", "probability") for word in _WORD.findall(name)]
    return [
        word[:-1] if re.fullmatch(r"..+[^su]s", word) and word != "ids" else word for word in words
    ]


def head_word(name: str) -> str:
    """The word that says what a column holds: `user` in `retweeted_user_id`."""
    words = [word for word in words_of(name) if not word.isdecimal()]
    while words[1:] and (words[-1] in _ONLY_QUALIFY or words[-1] in ("a", "b")):
        words.pop()
    word = words[-1] if words else ""
    stem = re.sub("(?:id|name)$", "", word)
    return stem if len(stem) > 2 and stem in _PEOPLE | _ITEMS else word


def subject_of(name: str) -> Subject:
    """What kind of thing a column holds, judged by its name."""
    word = head_word(name)
    if word in _PEOPLE:
        return "people"
    return "item" if word in _ITEMS else "attribute" if word in _ATTRIBUTES else "unknown"


def is_column_word(name: str) -> bool:
    """Whether a cell is a common column name. A single letter is not, since it may be an id."""
    known = subject_of(name) != "unknown" and len(head_word(name)) > 1
    return known or is_time_name(name) or (len(name) > 1 and bool(named_weights([name])))


def is_nominee_name(name: str) -> bool:
    return not _NOMINEES.isdisjoint(words_of(name))


def is_respondent_name(name: str) -> bool:
    return head_word(name) in _RESPONDENTS | {"ego"} and not is_nominee_name(name)


def is_own_id_name(name: str) -> bool:
    """Whether a column holds a row's own id, name or address, and not somebody else's."""
    return bool(_IDENTIFIER.fullmatch(normalized(name)))


def is_tie_name(name: str) -> bool:
    return head_word(name) in _TIES


def is_sign_name(name: str) -> bool:
    return head_word(name) in _SIGNS


def numbered(name: str) -> tuple[str, int] | None:
    """A numbered name's stem and number, or None.

    `Friend 2`, `friend_b` and `second_friend` all give ("friend", 2).
    """
    words = words_of(name)
    for at in reversed(range(len(words))):
        word, stem = words[at], "_".join(words[:at] + words[at + 1 :])
        if stem and word.isdecimal() and len(word) < 6:
            return stem, int(word)
        if stem and word in _ORDINALS:
            return stem, _ORDINALS.index(word) + 1
        if stem and at == len(words) - 1 and word in ("a", "b", "c", "d", "e"):
            return stem, ord(word) - ord("a") + 1
    return None


def series_in(header: Sequence[str]) -> dict[str, list[int]]:
    """The columns that are numbered alike, such as friend1 to friend5, by their stem."""
    found: dict[str, list[tuple[int, int]]] = {}
    for column, name in enumerate(header):
        if parts := numbered(name):
            found.setdefault(parts[0], []).append((parts[1], column))
    for stem in filter(is_nominee_name, found):  # as in best_friend, friend2, or pandas' friend.1
        firsts = {fold(word + stem) for word in ("", "best", "closest", "main")}
        found[stem] += [(-1, column) for column, name in enumerate(header) if fold(name) in firsts]
    return {
        stem: [column for _, column in sorted(members)]
        for stem, members in found.items()
        if members[1:]
    }


def id_space(name: str) -> str | None:
    """neo4j-admin's group of ids, as in `:START_ID(Person)`."""
    found = re.search(r"(?i):(?:START|END)_ID\((.+)\)", name)
    return found[1] if found else None
