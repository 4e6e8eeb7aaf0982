import json
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from rpmbank import Bank, Trace
from rpmbank.media.writer import write_sound
from rpmbank.synthetic.engine import engine_sound


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RPMBANK_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def build(cli, source, output, *options):
    return cli("build", source, "--cylinders", 4, "-o", output, *options)


def test_a_bad_take_is_reported_and_the_rest_go_on(cli, takes, tmp_path):
    (takes / "broken.wav").write_bytes(b"RIFF, and no more")
    done = build(cli, takes, tmp_path / "car.rpmbank")
    assert done.code == 3
    assert "broken.wav" in done.err
    assert Bank.load(tmp_path / "car.rpmbank").takes == ("a.wav", "b take.flac")


def test_a_project_gives_each_take_its_own_options(cli, takes, tmp_path):
    (takes / "car.toml").write_text(
        'cylinders = 4\n[[take]]\nrecording = "a.wav"\nload = 1\n'
        '[[take]]\nrecording = "b take.flac"\n'
    )
    assert cli("build", takes / "car.toml", "--load", 0.25, "-o", tmp_path / "c.rpmbank").code == 0
    bank = Bank.load(tmp_path / "c.rpmbank")
    assert {(group.take, group.load) for group in bank.groups} == {(0, 1), (1, 0.25)}
    assert bank.rpm_max == pytest.approx(4500, rel=0.01)


def test_a_misspelt_key_in_a_project_is_named(cli, takes, tmp_path):
    (takes / "car.toml").write_text('[[take]]\nrecording = "a.wav"\nlaod = 1\n')
    assert "laod" in cli("build", takes / "car.toml", "-o", tmp_path / "c.rpmbank").err


def test_only_what_changed_is_tracked_again(cli, takes, tmp_path):
    def cached(*options):
        return build(cli, takes, tmp_path / "car.rpmbank", *options).out.count("tracked earlier")

    assert (cached(), cached("--load", 1)) == (0, 2)
    (takes / "a.labels.json").write_text('{"corrections": [{"time_s": 4, "rpm": 4500}]}')
    assert cached() == 1


def test_a_killed_build_leaves_the_earlier_bank_and_resumes(cli, takes, tmp_path, cache):
    output = tmp_path / "car.rpmbank"
    output.write_bytes(b"the earlier bank")
    for copy in range(4):
        (takes / f"copy {copy}.wav").write_bytes((takes / "a.wav").read_bytes())
    command = [sys.executable, "-m", "rpmbank", "build", takes, "--cylinders", "4", "-o", output]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not list(cache.glob("tracks/[!.]*.npz")):
            time.sleep(0.005)
        process.kill()
    assert output.read_bytes() == b"the earlier bank"
    assert "tracked earlier" in build(cli, takes, output).out
    assert len(Bank.load(output).takes) == 6


def test_cores_and_a_cluster_give_the_same_bank(cli, takes, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")

    def built(name, *options):
        monkeypatch.setenv("RPMBANK_CACHE", str(tmp_path / name))
        done = build(cli, takes, tmp_path / f"{name}.rpmbank", *options)
        assert (done.code, "tracked earlier" in done.out) == (0, False)
        return Bank.load(tmp_path / f"{name}.rpmbank")

    alone, others = built("alone"), [built("cores", "--jobs", 2)]
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        others.append(built("cluster", "--scheduler", cluster.scheduler_address))
    for other in others:
        assert other.cycles.tobytes() == alone.cycles.tobytes()
        assert np.array_equal(other.sound.samples, alone.sound.samples)


def test_a_take_whose_worker_dies_is_a_bad_take(cli, takes, tmp_path):
    distributed = pytest.importorskip("distributed")

    class Dying(distributed.WorkerPlugin):
        def setup(self, worker):
            import os

            from rpmbank.building import tracked

            check = tracked.check_size
            tracked.check_size = lambda take: os._exit(1) if take.name == "a.wav" else check(take)

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    once = {"allowed_failures": 0}
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, scheduler_kwargs=once, **local
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.register_plugin(Dying())
        done = build(cli, takes, tmp_path / "car.rpmbank", "--scheduler", cluster.scheduler_address)
    assert done.code == 3 and "The worker on a.wav died" in done.err
    assert Bank.load(tmp_path / "car.rpmbank").takes == ("b take.flac",)


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".ogg"])
def test_a_folders_earlier_renders_are_skipped(cli, takes, tmp_path, bank_file, suffix):
    (takes / "b take.flac").unlink()
    (takes / "lap.csv").write_text("time_s,rpm\n0,1500\n3,4000\n")
    render = takes / f"lap{suffix}"
    assert cli("render", bank_file, takes / "lap.csv", "-o", render, "--rate", 8000).code == 0
    assert f"own files are skipped (lap{suffix})" in build(cli, takes, tmp_path / "c.rpmbank").err
    assert Bank.load(tmp_path / "c.rpmbank").takes == ("a.wav",)
    assert build(cli, render, tmp_path / "c.rpmbank").code == 0


def test_takes_of_one_name_in_two_folders_are_two_in_a_dataset(cli, takes, tmp_path):
    (tmp_path / "car" / "monday").mkdir(parents=True)
    shutil.copy(takes / "a.wav", tmp_path / "car" / "monday" / "take.wav")
    another = engine_sound(Trace([0, 2], [4000, 2000]), rate_hz=8000, seed=2)
    write_sound(tmp_path / "car" / "tuesday" / "take.wav", another)
    cli("export", tmp_path / "car", "--cylinders", 4, "--format", "dataset", "-o", tmp_path / "set")
    sources = {
        table.parent.name: {json.loads(line)["source"] for line in table.read_text().splitlines()}
        for table in tmp_path.glob("set/*/metadata.jsonl")
    }
    assert sorted(map(list, sources.values())) == [["monday/take.wav"], ["tuesday/take.wav"]]
