import os
from copy import copy
from dataclasses import fields, replace

import numpy as np
import pytest

from orepass.core import source
from orepass.problem import Problem
from orepass.result import Solve
from storage.stages import cache as stage_cache
from storage.stages.cache import StageCache
from storage.stages.records import DamagedRecordError, digest, load_record, save_record

SOLVE = Solve("a", "mip", "optimal", np.array([1, -1]), np.float64(2.5))


def test_an_entry_serves_no_larger_allowance_and_no_other_engine(tmp_path, monkeypatch):
    cache = StageCache(tmp_path)
    cache.put("key", SOLVE, allowance=10)
    assert digest(cache.get("key", 10)) == digest(SOLVE)
    assert cache.get("key", 11) is None and cache.get("other") is None
    monkeypatch.setattr(stage_cache, "engine_version", lambda: "edited")
    assert cache.get("key") is None


def test_the_engine_version_follows_its_source(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "__file__", str(tmp_path / "core" / "source.py"))
    (tmp_path / "deep").mkdir()
    versions = set()
    for text in ("step = 1", "step = 2"):
        (tmp_path / "deep" / "kernel.py").write_text(text)
        versions.add(stage_cache.engine_version.__wrapped__())
    assert len(versions) == 2


def test_a_damaged_entry_is_a_miss(tmp_path):
    cache = StageCache(tmp_path)
    cache.put("key", SOLVE)
    (entry,) = tmp_path.iterdir()
    whole = entry.read_bytes()
    for position in range(0, len(whole), 7):
        for damaged in (whole[:position], whole[:position] + bytes([whole[position] ^ 1]) + whole[position + 1 :]):
            entry.write_bytes(damaged)
            assert cache.get("key") is None


def test_only_records_are_loaded(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    with pytest.raises(DamagedRecordError, match="not a stage record"):
        load_record(save_record(tmp_path / "entry", MakesAFolder()))
    assert not (tmp_path / "made").exists()


def test_unused_entries_are_forgotten(tmp_path):
    cache = StageCache(tmp_path)
    for key in ("used", "unused"):
        cache.put(key, key)
    for entry in tmp_path.iterdir():
        os.utime(entry, (0, 0))
    cache.get("used")
    cache.forget_unused()
    assert (cache.get("used"), cache.get("unused")) == ("used", None)


def test_every_part_of_a_problem_is_in_its_digest():
    problem = Problem(
        duration=[1, 1],
        value=[1, 1],
        use=[[1], [1]],
        capacity=[[1, 1]],
        predecessor=[0],
        successor=[1],
        delay=[1],
        discount_rate=0.1,
    )
    for field in fields(problem):
        changed = copy(problem)
        object.__setattr__(changed, field.name, np.arange(7))
        assert digest(changed) != digest(problem), field.name
    long, nearly = np.zeros(5000), np.zeros(5000)
    nearly[2500] = 1e-12  # where a printed array leaves entries out
    assert digest(problem.apart._replace(gap=long)) != digest(problem.apart._replace(gap=nearly))
    assert digest(replace(SOLVE, solve_seconds=9)) == digest(SOLVE)
