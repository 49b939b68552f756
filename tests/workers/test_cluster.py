"""Against a real Dask scheduler and two worker processes on loopback."""

import pickle
import socket
from pathlib import Path

import pytest
from builders import PATIENT_ID, PATIENT_NAME, beam, ion_plan, listing, program, save, scattered

from scanpath_cli import read_plan
from scanpath_cli.workers import cluster as cluster_module

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def address():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_port=0
    ) as cluster:
        yield cluster.scheduler_address


def test_a_cluster_gives_the_local_result_and_sees_no_patient(cli, address, monkeypatch):
    for index in range(5):
        save(ion_plan(beam([scattered(50, index + 9 * k) for k in range(4)], BeamName="Secret")), f"in/{index}.dcm")
    assert program("optimize", "in", "-o", "local", "--seed", 5, "--jobs", 1).returncode == 0

    sent, real_map = [], distributed.Client.map

    def recording_map(client, function, tasks, **options):
        sent.extend(map(pickle.dumps, tasks))
        return real_map(client, function, tasks, **options)

    monkeypatch.setattr(distributed.Client, "map", recording_map)
    with distributed.Client(address) as client, distributed.get_task_stream(client) as stream:
        assert cli("optimize", "in", "-o", "remote", "--seed", 5, "--scheduler", address).status == 0
    assert len({task["worker"] for task in stream.data}) == 2 and len(sent) == 20
    for word in (PATIENT_ID, PATIENT_NAME, "Secret", ".dcm", "1.2.3.4.5"):
        assert word.encode() not in b"".join(sent)

    assert program("optimize", "in/0.dcm", "-o", "one.dcm", "--seed", 5, "--scheduler", address).returncode == 0
    pairs = [(f"local/{i}.optimized.dcm", f"remote/{i}.optimized.dcm") for i in range(5)]
    for local, remote in [*pairs, ("local/0.optimized.dcm", "one.dcm")]:
        assert [a.xy_mm.tolist() for a in read_plan(local).layers] == [
            b.xy_mm.tolist() for b in read_plan(remote).layers
        ]


@pytest.mark.parametrize("objective", [["dose"], ["interplay", "--motion-y", 10, "--intensity", 2e8, "--min-gain", 0]])
def test_an_objective_for_whole_beams_runs_on_the_cluster_with_the_local_result(cli, address, objective):
    save(ion_plan(beam(number=1), beam(number=2)))
    flags = "--objective", *objective, "--effort", "fast"
    assert cli("optimize", "plan.dcm", "-o", "local.dcm", *flags).status == 0
    with distributed.Client(address) as client, distributed.get_task_stream(client) as stream:
        assert cli("optimize", "plan.dcm", "-o", "remote.dcm", *flags, "--scheduler", address).status == 0
    assert sum("telling_parent" in str(task["key"]) for task in stream.data) == 2
    local, remote = ([a.xy_mm.tolist() for a in read_plan(name).layers] for name in ("local.dcm", "remote.dcm"))
    assert local == remote


def test_no_scheduler_at_the_address(cli, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_TIMEOUT_S", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        run = cli("optimize", save(ion_plan()), "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    run.refused("127.0.0.1", "scheduler")
    assert listing() == [Path("plan.dcm").name]
