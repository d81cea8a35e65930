import os

from orepass.refine.snapshot import Snapshot
from storage.stages import exchange as exchange_module
from storage.stages.cache import StageCache
from storage.stages.checkpoint import Checkpoint
from storage.stages.exchange import ExchangeFolder
from storage.stages.scratch import Scratch


def test_another_limit_changes_the_time_left_and_a_larger_one_reopens_the_proof(tmp_path):
    Checkpoint(StageCache(tmp_path), "key", 100).save(Snapshot(left=30, seconds=70, proved=True))
    loaded = [Checkpoint(StageCache(tmp_path), "key", limit).load() for limit in (10, 100, 200)]
    assert [(each.left, each.proved) for each in loaded] == [(0, True), (30, True), (130, False)]


def test_an_exchange_passes_over_damage_and_large_lps(tmp_path, monkeypatch):
    monkeypatch.setattr(exchange_module, "MOST_LP_BYTES", 100)
    exchange = ExchangeFolder(Scratch(tmp_path, os.getpid()))
    for machine, size in enumerate((10, 1000, 10)):
        exchange.post(machine, Snapshot(1, 1, best_lp=(b"", bytes(size))))
    (tmp_path / "2.post").write_bytes(b"cut short")
    assert {machine: post.best_lp for machine, post in exchange.read().items()} == {0: (b"", bytes(10)), 1: None}


def test_machines_leave_a_turn_whose_owner_has_gone_silent(tmp_path, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(exchange_module.time, "monotonic", lambda: clock[0])
    exchange = ExchangeFolder(Scratch(tmp_path, os.getpid()).within("turn"))
    os.utime(exchange.scratch.running, (0, 0))
    is_over = exchange.watch()
    assert not is_over()
    clock[0] = 1000.0
    exchange.renew()
    assert not is_over()
    clock[0] = 2000.0
    assert is_over()
