"""Raw multiplexes as plain Python values, workbooks from lists, and settings for Hypothesis."""

import io
import zipfile

import openpyxl
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from mim_neo4j.network.build import build_multiplex

quick = settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=HealthCheck,
)
AWKWARD_IDS = [
    *("007", "7", "7.0", "NA", "null", "nan", "123456789012345678", "1e5", "-5", "-"),
    *("=1+1", "'=1+1", "''=x", "@ann", "+49", "'t Hooft", "'", " =x", "\t", "\r", "\n", "\r\n"),
    *(" a", "a ", "a", "\u00a0a", "\ufeff", "a\0", '"', 'say "hi"', "a,b", "a;b", "a|b", "a\nb"),
    *("#x", "# x", "%x", "// x", "#N/A", "source", "target", "id", "Total", "sep=;", "x {}", "[1]"),
    *("Zo\u00eb", "Zoe\u0308", "\U0001f600", "<b>", "a\\"),
]
any_id = st.sampled_from(AWKWARD_IDS) | st.text(min_size=1, max_size=4)


def rows_of(layer):
    ids = layer.ids.to_pylist()
    ends = [(ids[s], ids[t]) for s, t in zip(layer.source, layer.target, strict=True)]
    if layer.values is None:
        return ends
    return [(*pair, value) for pair, value in zip(ends, layer.values.tolist(), strict=True)]


def rows(raw):
    (layer,) = raw.layers
    return rows_of(layer)


def by_layer(raw):
    return {layer.name: rows_of(layer) for layer in raw.layers}


def everything(raw):
    """All that a raw multiplex means, in no order but its layers'. repr() makes NaNs equal."""
    accounts = [(layer.name, id_) for layer in raw.layers for id_ in layer.ids.to_pylist()]
    layers = []
    for layer in raw.layers:
        ids = layer.ids.to_pylist()
        given = [] if layer.thresholds is None else zip(ids, layer.thresholds.tolist(), strict=True)
        edges = sorted(map(repr, rows_of(layer)))
        layers.append((layer.name, layer.settings, sorted(ids), edges, sorted(map(repr, given))))
    links = raw.links if raw.links is None else raw.links.tolist()
    links = links and sorted(sorted(accounts[end] for end in pair) for pair in links)
    return raw.name, layers, links, raw.plain_ids


def fingerprint(raw):
    return build_multiplex(raw).fingerprint()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def archive(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in files.items():
            zipped.writestr(name, content)
    return data.getvalue()
