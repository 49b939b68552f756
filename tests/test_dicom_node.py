"""Runs the manual's DICOM node as written, with DCMTK.

storescp cannot listen on one address alone. So the test listens, on 127.0.0.1, and hands each connection to a
storescp in inetd mode, which opens no port.
"""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pydicom
import pytest
from builders import PATIENT_ID, PATIENT_NAME, ROOT, SAMPLES, beam, ion_plan, listing, save
from pydicom import uid
from skips import needs_program

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="the recipe is for Linux"),
    needs_program("storescp"),
    needs_program("storescu"),
]
LOOPBACK = "127.0.0.1"
PATIENCE_S = 120
PAGE = (ROOT / "docs" / "batches.md").read_text("utf-8")
RETRY = re.search(r"`(mv failed/.*?)`", PAGE)[1]


class Node:
    """The recipe in node/, and a far end that stores in far/."""

    def __init__(self, port, far_port):
        self.port, self.far_port, self.processes = port, far_port, []
        Path("node").mkdir()
        Path("far").mkdir()
        for text in re.findall(r"```bash\n(.*?)```", PAGE, re.S):
            path = Path("node", re.search(r"^# ([\w.]+)", text, re.M)[1])
            path.write_text(text)
            path.chmod(0o700)
        settings = Path("node/settings")
        assert f"{LOOPBACK} 11113)" in settings.read_text()
        settings.write_text(settings.read_text().replace("11113", str(far_port.getsockname()[1])))

    def start(self, *command, **options):
        environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        self.processes.append(subprocess.Popen(command, env=environment, start_new_session=True, **options))
        return self.processes[-1]

    def serve(self, port, *command):
        port.settimeout(PATIENCE_S)
        connection, _ = port.accept()
        with connection:
            return self.start(*command, "--inetd", stdin=connection)

    def export(self, *paths):
        """As a planning system does."""
        sender = self.start("storescu", "--required", LOOPBACK, str(self.port.getsockname()[1]), *paths)
        self.serve(self.port, "node/receive.sh")
        assert sender.wait(PATIENCE_S) == 0

    def receive_at_far_end(self, *flags):
        self.serve(self.far_port, "storescp", "--output-directory", "far", *flags).wait(PATIENCE_S)

    def retry(self):
        self.start("bash", "-c", RETRY, cwd="node")

    @property
    def log(self):
        return Path("node/node.log").read_text()

    def outcomes(self, count):
        """Waits for that many, and gives each one's folder and words."""
        deadline = time.monotonic() + PATIENCE_S
        while len(found := re.findall(r"^\d{4}-\S+ (\w+/\S+): (.*)", self.log, re.M)) < count:
            assert time.monotonic() < deadline, self.log
            time.sleep(0.05)
        return [(Path("node", folder), words) for folder, words in found]

    def has_called_far_end(self):
        self.far_port.setblocking(False)
        with suppress(BlockingIOError):
            self.far_port.accept()[0].close()
            return True
        return False


@pytest.fixture
def node():
    with socket.create_server((LOOPBACK, 0)) as port, socket.create_server((LOOPBACK, 0)) as far_port:
        running = Node(port, far_port)
        yield running
        for process in running.processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    if Path("node/node.log").exists():
        assert not re.search("|".join([*PATIENT_NAME.split("^"), PATIENT_ID]), running.log + str(listing("node")))


@pytest.fixture
def plan():
    sample = pydicom.dcmread(SAMPLES / "clusters.dcm")
    sample.PatientName, sample.PatientID = PATIENT_NAME, PATIENT_ID
    return save(sample)


def test_a_better_plan_arrives_verifies_and_is_not_optimized_again(node, plan, cli):
    node.export(plan)
    node.receive_at_far_end("--implicit", "--length-undefined", "--group-length-create")
    [(folder, words)] = node.outcomes(1)
    assert (folder.parent.name, words) == ("done", "sent") and "Better" in node.log and "Doubt" not in node.log
    [arrived] = Path("far").iterdir()
    for given in (plan, folder / "received.dcm", folder / "received.optimized.dcm"):
        report = cli("verify", given, arrived, "--json").json
        assert report["verified"] and "to Implicit VR Little Endian" in report["notes"][0]
    given_uid, new_uid = (pydicom.dcmread(path).SOPInstanceUID for path in (plan, arrived))
    assert given_uid != new_uid and given_uid not in node.log and new_uid not in node.log

    node.export(arrived)
    folder, words = node.outcomes(2)[1]
    assert "that scanpath wrote" in words and [path.name for path in folder.glob("*.dcm")] == ["received.dcm"]
    assert not node.has_called_far_end()


def test_other_objects_unchanged_plans_and_bad_plans_are_kept_and_not_sent(node):
    in_a_row = [[0, 0], [5, 0], [10, 0], [15, 0]]
    node.export(
        save(ion_plan(SOPClassUID=uid.RTDoseStorage), "dose.dcm"),
        save(ion_plan(beam([in_a_row])), "ordered.dcm"),
        save(ion_plan(IonBeamSequence=[]), "bad.dcm"),
    )
    outcomes = node.outcomes(3)
    assert sorted((folder.parent.name, words) for folder, words in outcomes) == [
        ("done", "not sent: no better order"),
        ("done", "not sent: no ion plan, or one that scanpath wrote"),
        ("failed", "FAILED to optimize"),
    ]
    kept = [pydicom.dcmread(folder / "received.dcm") for folder, _ in outcomes]
    assert all(pydicom.dcmread(name) in kept for name in ("dose.dcm", "ordered.dcm", "bad.dcm"))
    assert "the plan has no beams" in node.log and not node.has_called_far_end()


def test_a_plan_that_the_far_end_does_not_take_is_sent_later_with_the_same_uid(node, plan):
    node.export(plan)
    node.receive_at_far_end("--refuse")
    [(folder, words)] = node.outcomes(1)
    assert (folder.parent.name, words) == ("failed", "FAILED to send")
    made = pydicom.dcmread(folder / "received.optimized.dcm")

    # With a folder in its file's place, the far end takes the data and then answers that it cannot store it.
    [prefix] = {path.name.partition(".")[0] for path in Path("node/failed").iterdir()}
    in_the_way = Path("far", f"{prefix}.{made.SOPInstanceUID}")
    (in_the_way / "full").mkdir(parents=True)
    node.retry()
    node.receive_at_far_end()
    assert node.outcomes(2)[1][1] == "FAILED to send"

    in_the_way.rename("out of the way")
    node.retry()
    node.receive_at_far_end()
    assert node.outcomes(3)[2][1] == "sent" and listing("node/failed") == []
    assert [pydicom.dcmread(path) for path in Path("far").iterdir()] == [made]


def test_in_inetd_mode_the_node_opens_no_port(node):
    with socket.create_connection(node.port.getsockname()) as client:
        receiver = node.serve(node.port, "node/receive.sh")
        process = psutil.Process(receiver.pid)
        deadline = time.monotonic() + PATIENCE_S
        while process.name() != "storescp" or process.status() != psutil.STATUS_SLEEPING:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        sockets = {(each.status, *each.raddr) for each in process.net_connections()}
        assert sockets == {(psutil.CONN_ESTABLISHED, *client.getsockname())}
