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
