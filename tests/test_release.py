"""Programs, saved objects, checkpoints and exports of version 0.1.0 keep working."""

import json
import shutil
import warnings
from pathlib import Path

import pytest
import released
from long_runs import Recorder
from sage.all import load
from sage.version import version

from sage_weaver import WAlgebra, clear_caches, to_json, to_mathematica

FOLDER = Path(__file__).parent / "fixtures" / "release-0.1"
needs_sage_10 = pytest.mark.skipif(
    int(version.split(".")[0]) < 10, reason="Sage 9 cannot read or match what Sage 10 wrote"
)


def recorded(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def accepts_the_same(old, new):
    """Tell whether every call that fits the parameters ``old`` means the same under ``new``."""
    positional = [x for x in old if x[1] == "POSITIONAL_OR_KEYWORD"]
    added = [x for x in new if x not in old]
    return (
        new[: len(positional)] == positional
        and all(x in new for x in old)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def test_every_released_call_is_still_accepted():
    old, kinds = recorded("signatures"), released.kinds()
    assert len(old) > 100
    changed = []
    for key, parameters in old.items():
        kind, name = key.split(".")
        if name == "WAlgebra":
            new = released.parameters(WAlgebra.__classcall_private__)[1:]
        else:
            new = released.parameters(getattr(kinds[kind], name))
        if not accepts_the_same(parameters, new):
            changed.append((key, parameters, new))
    assert changed == []


def test_a_changed_signature_is_found():
    old = released.parameters(lambda level, charge=None: 0)
    assert accepts_the_same(old, released.parameters(lambda level, charge=None, *, more=1: 0))
    for function in (
        lambda level, extend=True, charge=None: 0,
        lambda level, charge=0: 0,
        lambda depth, charge=None: 0,
        lambda level, charge=None, *, more: 0,
    ):
        assert not accepts_the_same(old, released.parameters(function))


@needs_sage_10
def test_saved_objects_equal_todays():
    loaded, printed = load(str(FOLDER / "objects.sobj")), recorded("printed")
    today = released.objects()
    assert loaded.keys() == today.keys()
    assert {name: repr(x) for name, x in loaded.items()} == printed
    # Sage keeps a number field that another version of it saved apart from its own.
    name = "module over a number field"
    if loaded[name].base_ring() is not (field := today[name].base_ring()):
        loaded[name] = loaded[name].change_ring(field)
    assert [name for name, x in today.items() if loaded[name] != x] == []
    assert loaded["Spin7"]["G"]["1/2"] * loaded["Spin7 vectors"][0] == 0
    assert loaded["quotient"].dimension(4) == 3


def holds(new, old):
    """Tell whether ``new`` is the JSON data ``old``, perhaps with more keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(holds, new, old))
    return old == new


@needs_sage_10
def test_exports_keep_all_that_they_had():
    today, old = released.results(), recorded("json")
    assert [x for x in old if not holds(json.loads(to_json(today[x])), old[x])] == []
    for name, text in recorded("mathematica").items():
        if "diagram" not in name and "factors" not in name:
            assert to_mathematica(today[name]) == text, name


@pytest.mark.parametrize("name", released.JOBS)
def test_checkpoints_spare_all_work(name, tmp_path):
    folder, executor = shutil.copytree(FOLDER / "checkpoint", tmp_path / "copy"), Recorder()
    clear_caches()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*checkpoint")
        result = released.JOBS[name](checkpoint=folder, executor=executor)
    assert executor.tasks == []
    clear_caches()
    assert result == released.JOBS[name]()
    assert version.startswith("9.") or repr(result) == recorded("jobs")[name]
