import gc
import itertools
import os
from pathlib import Path
from types import SimpleNamespace

import jax
import pytest

jax.config.update("jax_enable_x64", True)
gc.set_threshold(500_000)  # tracing makes many objects and little garbage

MEASURED = Path(__file__).parents[2] / "shared" / "records" / "measured"
_TESTS = itertools.count()


def pytest_configure(config):
    """The quick tests spend their time compiling, and XLA takes a third less of it with these flags."""
    if config.option.markexpr == "not slow":
        flags = ["backend_optimization_level=1", "llvm_disable_expensive_passes=true"]
        # XLA aborts on a flag that it does not know, so these are for the version that was tried.
        if jax.__version__.startswith("0.10."):
            flags += ["cpu_use_fusion_emitters=false", "cpu_parallel_codegen_split_count=1"]
        os.environ.setdefault("XLA_FLAGS", " ".join(f"--xla_{flag}" for flag in flags))


@pytest.fixture(autouse=True)
def room_for_programs():
    """Each compiled kernel takes memory maps, and a process that passes Linux's 65,530 crashes."""
    maps = Path("/proc/self/maps")
    if next(_TESTS) % 5 == 0 and maps.exists() and maps.read_bytes().count(b"\n") > 40_000:
        jax.clear_caches()
        gc.collect()


@pytest.fixture(scope="session")
def measured():
    """The folder of other people's measurements, which the project does not carry."""
    if not MEASURED.is_dir():
        pytest.skip("the measured records are not in ../shared/records/measured")
    return MEASURED


@pytest.fixture(scope="session")
def simulated():
    """The folder of simulated seas."""
    return Path(__file__).parents[1] / "examples" / "records"


@pytest.fixture(scope="session")
def steep():
    """The folder of simulated steep seas and arrays of gauges."""
    return Path(__file__).parent / "data" / "simulated"


@pytest.fixture
def compilations():
    """A list that grows whenever JAX lowers a program."""
    events = []

    def count(event, duration, **details):
        events.extend([details.get("fun_name")] * event.endswith("jaxpr_to_mlir_module_duration"))

    jax.monitoring.register_event_duration_secs_listener(count)
    yield events
    jax.monitoring.unregister_event_duration_listener(count)


@pytest.fixture
def cli(capsys):
    """Run `wavejax …` in this process: gives `.code`, `.out` and `.err`."""
    from wavejax.cli.app import run

    def call(*arguments):
        code = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return call
