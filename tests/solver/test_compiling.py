"""Neither the cache nor the setting of a machine may cost a user their result."""

import functools
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Event, Thread, Timer
from unittest import mock

import pytest
from samples import EXAMPLE

from deconv.solver.jit import cache, loading
from deconv.solver.jit.host import CODE_NAME

FIT = """
import sys
from deconv.solver import solve
assert abs(solve([[0], [1], [2]], [1, 3, 5], C=100).coef[0] - 2) < 1e-9
print("numba" in sys.modules, "scipy" in sys.modules)
"""


def python(program, **environment):
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def code():
    loading.load()
    return cache.read(CODE_NAME)


@pytest.fixture
def compiler(code, tmp_path, monkeypatch):
    """A process that has loaded nothing, an empty cache, and a compiler that takes no time."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(loading, "_engine", functools.cache(loading._engine.__wrapped__))
    monkeypatch.setattr(loading, "_compile", mock.Mock(return_value=code))
    return loading._compile


def test_a_first_run_says_why_it_waits_and_a_later_one_needs_no_numba(tmp_path):
    settings = {"NUMBA_CACHE_DIR": str(tmp_path / "new"), "NUMBA_DISABLE_JIT": "1"}
    first, later = python(FIT, **settings), python(FIT, **settings)
    assert "Compiling the solver" in first.stderr and not later.stderr
    assert first.stdout.split() == later.stdout.split() == ["False", "False"]


def test_it_compiles_in_this_process_if_no_other_will_run(tmp_path):
    program = f"import sys; sys.executable = {str(tmp_path / 'python')!r}" + FIT
    done = python(program, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_DISABLE_JIT="1")
    assert done.stdout.split()[0] == "True"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a passwd file")
def test_a_user_without_a_home_can_run_it(code):
    program = """
import os, pwd
for name in ("HOME", "XDG_CACHE_HOME", "DECONV_CACHE"):
    os.environ.pop(name, None)
pwd.getpwuid = {}.__getitem__
from deconv.cli import main
assert main(["signatures", "list"]) == 0 and main(["signatures", "show", "LM22"]) == 2
"""
    done = python(program + FIT)
    assert "Set DECONV_CACHE" in done.stderr and "Compiling" not in done.stderr


def test_forbidden_executable_memory_is_an_error_and_no_crash(compiler, cli):
    with mock.patch.object(loading.llvm, "check_jit_execution", side_effect=OSError(1, "no")):
        ran = cli("run", "--mixture", EXAMPLE)
    assert ran.status == 2 and "executable memory" in ran.err and not compiler.called


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs owners and modes")
@pytest.mark.parametrize("stranger", ["may write", "owns it"])
def test_code_that_a_stranger_could_have_written_is_skipped(compiler, tmp_path, caplog, stranger):
    cache.write(CODE_NAME, b"a stranger's code")
    if stranger == "may write":
        (tmp_path / CODE_NAME).chmod(0o666)
    elif os.geteuid() == 0:
        os.chown(tmp_path / CODE_NAME, 54321, -1)
    else:
        pytest.skip("only root can give a file away")
    assert loading.load().get_function_address("deconv_start_each")
    assert compiler.call_count == 1 and "another user" in caplog.text


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda whole: whole[:-1], lambda whole: whole[:99] + whole[:98:-1]]
)
def test_a_damaged_cache_is_made_again(compiler, code, tmp_path, damage):
    cache.write(CODE_NAME, code)
    (path := tmp_path / CODE_NAME).write_bytes(damage(path.read_bytes()))
    assert loading.load().get_function_address("deconv_start_each")
    assert compiler.call_count == 1 and cache.read(CODE_NAME) == code


def test_a_full_disk_is_only_a_warning(compiler, tmp_path, caplog):
    with mock.patch("pathlib.Path.replace", side_effect=OSError(122, "Disk quota exceeded")):
        assert loading.load().get_function_address("deconv_start_each")
    assert "Disk quota exceeded" in caplog.text and "NUMBA_CACHE_DIR" in caplog.text
    assert not list(tmp_path.iterdir())


def test_the_next_folder_is_used_if_one_cannot_be_made(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "_folders", lambda: [tmp_path / "file/folder", tmp_path / "other"])
    cache.write("name", b"code")
    assert cache.read("name") == b"code"


def test_threads_compile_once(compiler):
    with ThreadPoolExecutor(8) as pool:
        engines = {id(engine) for engine in pool.map(lambda _: loading.load(), range(8))}
    assert len(engines) == compiler.call_count == 1


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_while_a_thread_compiles_does_not_hang(compiler, code):
    begun, finished = Event(), Event()
    compiler.side_effect = lambda: begun.set() or (finished.wait() and code)
    Thread(target=loading.load).start()
    begun.wait()
    Timer(0.2, finished.set).start()
    child = multiprocessing.get_context("fork").Process(target=loading.load, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
