"""Compiling: for other processors, with numba switched off or changed, and not at all for a first small solve."""

import os
import pickle
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest
from llvmlite import binding

import netpivot
from netpivot.engine.simplex.transport.costs import for_kernels
from netpivot.kernels import cpu, interpreter, jit, pair_scan
from netpivot.kernels.arcs import GainArcs, WeightedArcs, WholeArcs
from netpivot.kernels.pairs import Keys
from tests import oracle, transport_oracle
from tests.commands import EXAMPLES, ROOT
from tests.kernels.rounds import random_potential, random_round

TWO_CUTS = "print(netpivot.cut_tree([(1, 2, 3), (2, 3, 5)]).max_flow(1, 3))"


def run_python(code, cache, **environment):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(ROOT)} | environment
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, timeout=400)
    assert done.returncode == 0, done.stderr.decode()
    return done


def vector_code():
    rng, reals = np.random.default_rng(0), np.zeros(8)
    for kind in (WholeArcs, GainArcs, WeightedArcs):
        yield (
            cpu._scan_arcs,
            (random_round(kind, 9, rng)[0], random_potential(kind, rng), 8, 0, 1, np.zeros(1, np.int32)),
        )
    for cost in (np.eye(3, dtype=np.float32), netpivot.Distances([1], [2])):
        yield pair_scan.scan, (for_kernels(cost, 1.0), reals, reals, reals, Keys(reals, reals), 0, 0)


@pytest.mark.skipif(numba.config.BOUNDSCHECK, reason="the checks are scalar code")
def test_the_vector_code_compiles_for_arm(monkeypatch):
    """The code is taken as it is written, before anything has been fitted to this processor."""
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    written, parse = [], binding.parse_assembly
    monkeypatch.setattr(binding, "parse_assembly", lambda text, *more: written.append(text) or parse(text, *more))
    monkeypatch.setattr(jit.platform, "machine", lambda: "arm64")
    for function, arguments in vector_code():
        numba.njit(**jit.OPTIONS)(fresh_copy(function.py_func)).compile(tuple(map(numba.typeof, arguments)))
    numba.njit(lambda words: (jit.prefetch(words, 0), jit.ticks() + jit.trailing_zeros(jit.word_at(words, 0)))[1])(
        np.ones(8, np.uint8)
    )
    assert sum("<8 x " in text for text in written) >= 5 and not any(
        "llvm.x86" in text or "readcycle" in text for text in written
    )
    for triple in ("aarch64-unknown-linux-gnu", "arm64-apple-macosx11.0"):
        target, assembly = binding.Target.from_triple(triple).create_target_machine(opt=1), ""
        for module in (parse(text) for text in written if "<8 x " in text or "llvm.prefetch" in text):
            module.triple, module.data_layout = triple, str(target.target_data)
            assembly += target.emit_assembly(module)
        assert ".2d" in assembly and "prfm" in assembly


def fresh_copy(function):
    """With copies of the steps that it calls, so that their code is written again."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if hasattr(names.get(name), "py_func"):
            names[name] = numba.njit(**jit.INLINED)(fresh_copy(names[name].py_func))
    return type(function)(function.__code__, names)


@pytest.mark.long
def test_numba_disable_jit_is_for_the_users_own_code(tmp_path):
    code = (
        "import numba, netpivot; print(netpivot.solve(netpivot.generate('netgen-8:8a')).objective);"
        "print(type(numba.njit(lambda: 0)).__name__)"
    )
    assert run_python(code, tmp_path, NUMBA_DISABLE_JIT="1").stdout.split() == [b"176454686", b"function"]


@pytest.mark.parametrize(
    "change",
    [
        "numba.__version__ = '9.0.0'",
        "sys.modules['netpivot.kernels.shortcuts'] = None",
        "del numba.core.compiler.CompileResult._reduce, numba.core.compiler.CompileResult._rebuild",
        "numba.core.cpu.CPUTargetOptions = None",
    ],
)
@pytest.mark.long
def test_a_change_in_numba_costs_only_time(change, tmp_path):
    code = f"import sys, numba; numba.njit(lambda: 0); {change}; import netpivot; {TWO_CUTS}"
    assert run_python(code, tmp_path).stdout == b"3\n"


def zero_a_block(content):
    return content[:4096] + bytes(4096) + content[8192:]


@pytest.mark.long
@pytest.mark.parametrize("damage", [lambda content: pickle.dumps((1, 2)), zero_a_block])
def test_damaged_code_is_compiled_again(damage, tmp_path):
    run_python(f"import netpivot; {TWO_CUTS}", tmp_path)
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(damage(path.read_bytes()))
    again, mended = (run_python(f"import netpivot; {TWO_CUTS}", tmp_path) for _ in range(2))
    assert again.stdout == mended.stdout == b"3\n" and b"compiling" in again.stderr and not mended.stderr


@pytest.mark.long
def test_threads_may_make_their_first_solves_at_once(tmp_path):
    code = (
        "import faulthandler, netpivot, numpy as np; from concurrent.futures import ThreadPoolExecutor\n"
        "faulthandler.dump_traceback_later(300, exit=True)\n"
        "solve = lambda size: netpivot.assignment(1.5 - np.eye(size)).objective\n"
        "print(*ThreadPoolExecutor(4).map(solve, [20, 300, 40, 600]))"
    )
    assert run_python(code, tmp_path).stdout.split() == [b"10.0", b"150.0", b"20.0", b"300.0"]


@pytest.mark.long
def test_code_from_before_an_upgrade_is_not_stored_as_the_new(tmp_path):
    """In a copy of the package, a constant changes after its module is imported and before its user is."""
    package, leave_out = tmp_path / "site/netpivot", shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "front", package, ignore=leave_out)
    for folder in ("batch", "engine", "instances", "kernels"):
        shutil.copytree(ROOT / folder, package / folder, ignore=leave_out)
    (constant := package / "engine/constant.py").write_text("VALUE = 1\n")
    user = "from netpivot.engine.constant import VALUE\nfrom netpivot.kernels.jit import entry\n"
    (package / "engine/user.py").write_text(user + "@entry\ndef value(): return VALUE\n")
    # The size must change, or within one second Python would keep its own bytecode.
    upgrade = f"import netpivot.engine.constant; open({str(constant)!r}, 'w').write('VALUE = 222')\n"
    call = "from netpivot.engine.user import value; print(value())"
    runs = [run_python(code, tmp_path, PYTHONPATH=str(package.parent)) for code in (upgrade + call, call, call)]
    assert [run.stdout for run in runs] == [b"1\n", b"222\n", b"222\n"] and not runs[2].stderr


def test_a_first_small_solve_compiles_nothing(tmp_path):
    code = f"import netpivot; print(netpivot.solve(netpivot.read({str(EXAMPLES / 'water.csv')!r})).objective)"
    done = run_python(code, tmp_path)
    assert float(done.stdout) == pytest.approx(644.4266648) and not done.stderr and not list(tmp_path.rglob("*.nbc"))


def test_the_readmes_example_compiles_nothing(tmp_path):
    example = (ROOT / "README.md").read_text("utf-8").partition("```python")[2].partition("```")[0]
    assert "netpivot.solve" in example and "netpivot.transport" in example
    assert not run_python(example, tmp_path).stderr and not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize("sets", [10, 50])
def test_the_papers_instances_end_before_the_barrier_is_compiled(sets):
    route = netpivot.solve(netpivot.generate(f"planted-{sets}:35970a")).stats.route
    assert [stage.name for stage in route] == ["PDHG", "primal simplex"]


@pytest.mark.long
def test_what_was_slow_as_python_is_compiled_by_the_next_process(tmp_path):
    def compiles(slow):
        code = f"import netpivot, netpivot.kernels.jit as jit; jit.SLOW_SECONDS = {slow}\nwith jit.interpreting(99): "
        done = run_python(code + TWO_CUTS, tmp_path)
        assert done.stdout == b"3\n"
        return any(tmp_path.rglob("*.nbc"))

    assert [compiles(slow) for slow in (99, 99, 0, 99)] == [False, False, False, True]


def outcomes():
    networks = [oracle.mixed_network(seed) for seed in range(120)] + [
        oracle.constrained_network(seed) for seed in range(30)
    ]
    solutions = [netpivot.solve(network, device="cpu") for network in (*networks, *map(oracle.pure_network, range(60)))]
    solutions += [netpivot.solve(oracle.pure_network(seed)) for seed in range(60)]
    found = [(own.stats.iterations, own.status == "optimal" and own.flow.tolist()) for own in solutions]
    plans = [netpivot.transport(**transport_oracle.problem(seed)[0]) for seed in range(60)]
    return found + [own.status == "optimal" and (own.columns.tolist(), own.row_price.tolist()) for own in plans]


@pytest.mark.long
def test_python_takes_the_same_pivots_as_the_machine_code(tmp_path):
    code = (
        "import pickle, sys, netpivot.engine.core.control as control; from netpivot.kernels import jit\n"
        "from tests.kernels.test_compiling import outcomes\n"
        "control.interpreting = lambda seconds: control.nullcontext()\n"
        "with jit.interpreting(999): sys.stdout.buffer.write(pickle.dumps(outcomes()))"
    )
    done = run_python(code, tmp_path)
    assert pickle.loads(done.stdout) == outcomes() and b"compiling" not in done.stderr


def test_what_python_cannot_do_is_undone_and_compiled():
    def divide(values):
        values[0] += 1
        values[1] = 1 / values[1]

    values = np.zeros(2)
    interpreter.interpret(divide, numba.njit(error_model="numpy")(divide), values)
    assert values.tolist() == [1, np.inf]
