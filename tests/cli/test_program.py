"""The program as a process."""

import signal
import subprocess
import sys
import textwrap

import pytest


def python(code, *arguments, **options):
    return subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(code), *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        **options,
    )


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["--help"], ["select", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    code = """
        import sys
        from mim_neo4j.cli.main import run
        assert run(sys.argv[1:]) == 0
        print({"numpy", "numba", "pandas", "pyarrow", "neo4j", "rich.markdown"} & set(sys.modules))
    """
    out = python(code, *arguments).communicate()[0]
    assert out.startswith("Usage: mim-neo4j")
    assert out.endswith("set()\n")


AFTER_A_COMMAND = """
    import sys
    from mim_neo4j.cli.main import main

    try:
        main()
    except SystemExit as ended:
        assert ended.code == 0
    {}
"""


def last_line_after(code, *arguments):
    out, err = python(AFTER_A_COMMAND.format(code), *arguments).communicate()
    assert "Traceback" not in err
    return out.splitlines()[-1]


@pytest.mark.slow
def test_cached_kernels_select_without_pandas_or_scipys_algebra(folder):
    code = "print({'pandas', 'scipy.linalg'} & set(sys.modules))"
    last_line_after(code, "select", "plan.toml", "-k", "1")  # it may have to compile
    assert last_line_after(code, "select", "plan.toml", "-k", "1") == "set()"


@pytest.mark.slow
def test_numba_still_compiles_after_loading_cached_kernels(folder):
    code = "import numba, numpy as np; print(numba.njit(lambda n: np.arange(n).sum())(5))"
    assert last_line_after(code, "select", "plan.toml", "-k", "1") == "10"


@pytest.mark.slow
def test_pyarrow_knows_pandas_once_that_is_imported(folder):
    series = "pandas.Series([1.0, float('nan')])"
    code = f"import pandas, pyarrow; print(pyarrow.array({series}).to_pylist())"
    assert last_line_after(code, "info", "plan.toml") == "[1.0, None]"


@pytest.mark.slow
def test_pandas_missing_values_are_written_as_blanks_after_a_command(folder):
    frame = "pd.DataFrame({'a': [1, pd.NA], 'b': [pd.NaT, 2]}, dtype=object)"
    code = "import pandas as pd; from mim_neo4j.files.writing import csv_text; "
    code += f"print(csv_text({frame}).split())"
    assert last_line_after(code, "info", "plan.toml") == "['a,b', '1,', ',2']"


ANNOUNCING = """
    from mim_neo4j.cli import main, terminal

    task = terminal.TerminalReporter.task

    def announced(self, description, total):
        if (total or 0) > 1_000_000:
            print("under way", flush=True)
            {}
        return task(self, description, total)

    terminal.TerminalReporter.task = announced
    main.main()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "stall"),
    [
        ("select plan.toml -k 1 --samples 4000000000", ""),
        (
            "evaluate plan.toml --user A --simulations 10000000",
            "import hashlib; hashlib.pbkdf2_hmac('sha1', b'', b'', 2**31 - 1)",
        ),
    ],
    ids=["in kernels", "in a call that ignores signals"],
)
def test_ctrl_c(folder, arguments, stall):
    process = python(ANNOUNCING.format(stall), *arguments.split())
    try:
        assert process.stdout.readline() == "under way\n"
        process.send_signal(signal.SIGINT)
        err = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode == 130
    assert err.endswith("Interrupted.\n")
    assert "Traceback" not in err
