"""Detect a file's format from its contents, then its suffix, and refuse unsupported formats."""

import re

from mim_neo4j.errors import MimError
from mim_neo4j.files.data_file import DataFile

_SUFFIXES = {
    **{".gml": "gml", ".graphml": "graphml", ".gexf": "gexf", ".mpx": "mpx"},
    **{".json": "json", ".jsonl": "json", ".ndjson": "json", ".cyjs": "json"},
    **{".mtx": "matrix-market", ".xlsx": "xlsx", ".parquet": "parquet", ".dta": "stata"},
}
_BINARY = {"parquet": rb"PAR1\x15", "matlab": rb"MATLAB \d", "stata": rb"<stata_dta>"}
_OPENINGS = {
    "gexf": rb"(?:<[?!](?s:.*?)>\s*+){0,8}+<gexf\b",
    "graphml": rb"<(?:\?xml|!--|!DOCTYPE|graphml|html)",
    "matrix-market": rb"%%?MatrixMarket",
    "pajek": rb"(?:%[^\r\n]*+\s++)*+\*(?:vertices|network)\s",
    "gml": rb"(?:(?:#|creator\s|version\s)[^\r\n]*+\s++)*+graph\s*\[",
    "mpx": rb"(?:--[^\r\n]*+\s++)*+#(?-i:TYPE|VERSION|LAYERS|ACTORS|ACTOR ATTRIBUTES)\s*[\r\n]",
    "json": rb'(?:\[\s*)?\{\s*"[^"\n]*"\s*:',
}
_GEPHI = "Open it in Gephi, and export it as GraphML or GEXF."
_SPREADSHEET = "Open it in a spreadsheet program, and save it as xlsx or CSV."
# For each unsupported format: its suffixes, a pattern for its start, and how to convert it.
_UNSUPPORTED = {
    "GDF": ((".gdf",), rb"nodedef>", _GEPHI),
    "TGF": ((".tgf",), None, "Open it in yEd, and save it as GraphML."),
    "SIF": ((".sif",), None, "Open it in Cytoscape, and export the network as GraphML."),
    "UCINET's DL": (
        (".dl", ".##h", ".##d"),
        rb"dl[\s,]+(?:n[rcm]?\s*[=\s]\s*\d|format\s*=)",
        _GEPHI,
    ),
    "Netdraw's VNA": ((".vna",), rb"\*(?:node|tie) data", _GEPHI),
    "Graphviz's DOT": (
        (".dot", ".gv"),
        rb"(?:(?://|#)[^\r\n]*+\s++)*+(?:strict\s+)?(?:di)?graph\b[^\r\n\[,;]*?\s*\{",
        "Convert it with Graphviz: gv2gml FILE -o network.gml",
    ),
    "SPSS": (
        (".sav", ".zsav", ".por"),
        rb"\$FL[23]@",
        "Save it from SPSS or PSPP as CSV, or pass pandas.read_spss(FILE) in Python.",
    ),
    "SAS": (
        (".sas7bdat", ".xpt"),
        None,
        "Export it as CSV, or pass pandas.read_sas(FILE) in Python.",
    ),
    "R's own": (
        (".rds", ".rdata", ".rda"),
        rb"RD[XA][23]\n",
        "In R, save it with write.csv or igraph::write_graph.",
    ),
    "a spreadsheet's": ((".xls", ".xlsb", ".ods"), None, _SPREADSHEET),
    "tar": ((".tar", ".tgz"), None, "Unpack it, and name the files in it."),
    "numpy's": ((".npz", ".npy"), None, "Load it in Python, and pass the array or sparse matrix."),
    "Python's pickle": (
        (".pkl", ".pickle", ".gpickle"),
        None,
        "Load it in Python, and pass the object.",
    ),
}
HEAD = 1 << 16


def refuse_unsupported(file: DataFile, head: bytes) -> None:
    """Raise an error with advice if the file is in a known format that is not supported."""
    for name, (suffixes, opening, way) in _UNSUPPORTED.items():
        if file.suffix in suffixes or (opening and re.match(b"(?i)" + opening, head.lstrip())):
            raise MimError(f"{file.label} is in {name} format, which is not read. {way}")
    if _is_tgf(head):
        raise MimError(
            f"{file.label} is in TGF format, which is not read. {_UNSUPPORTED['TGF'][2]}"
        )


def binary_format(file: DataFile, data: bytes) -> str | None:
    named = _SUFFIXES.get(file.suffix)
    found = next((kind for kind, magic in _BINARY.items() if re.match(magic, data[:64])), None)
    # Pajek's matrices and plain text are called .mat too, so that suffix alone says nothing.
    return found or (named if named in ("parquet", "xlsx", "stata") else None)


def text_format(file: DataFile, head: bytes) -> str:
    opened = (kind for kind, opening in _OPENINGS.items() if re.match(b"(?i)" + opening, head))
    return next(opened, _SUFFIXES.get(file.suffix, "table"))


def _is_tgf(head: bytes) -> bool:
    """Whether text is TGF: labelled nodes, a line with only #, then edges between those nodes."""
    nodes, mark, edges = head.replace(b"\r\n", b"\n").partition(b"\n#\n")
    if not mark:
        return False
    listed = [line.split(None, 1) for line in nodes.splitlines() if line.strip()]
    ids = {cells[0] for cells in listed}
    if len(ids) < max(2, len(listed)) or any(id_[:1] in b"#%" for id_ in ids):
        return False
    labelled = all(len(cells) == 1 or cells[1].split()[0] not in ids for cells in listed)
    rows = [line.split()[:2] for line in edges.splitlines()[:20] if line.strip()]
    return labelled and bool(rows) and all(len(ends) == 2 and set(ends) <= ids for ends in rows)
