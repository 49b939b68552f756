"""Past a limit, or with any bytes at all, there is a clear refusal or a right result."""

import random
import struct
import sys
import zlib
from pathlib import Path

import pytest
from builders import beam, encoded, ion_plan, listing, program, scattered
from pydicom import uid
from text_plans import CLEAN, FORMS, GIVEN, HEADER, gate, gigaprotons, parsed, pld, rst, sobp, xml

from scanpath_cli import Options, OutputError, PlanError, ReadOptions, limits, optimize
from scanpath_cli.formats import parse_plan
from scanpath_cli.formats.csv.export import spot_csv
from scanpath_cli.output import publish


def deflate_bomb():
    data = encoded(ion_plan(), uid.DeflatedExplicitVRLittleEndian)
    packer = zlib.compressobj(wbits=-15)
    block = packer.compress(bytes(2**24)) + packer.flush(zlib.Z_FULL_FLUSH)
    return data[: 144 + struct.unpack_from("<I", data, 140)[0]] + block * 600 + packer.flush()


def implicit_plan():
    return encoded(ion_plan(), uid.ImplicitVRLittleEndian)


def element(group, number, size):
    return struct.pack("<HHI", group, number, size)


TOO_MUCH = {
    "expands": deflate_bomb,
    "bytes, but": lambda: implicit_plan() + element(0x7FE0, 0x10, 0xFFFFFFF0),
    "nest deeper": lambda: (
        implicit_plan() + (element(0x7001, 0x1000, 2**32 - 1) + element(0xFFFE, 0xE000, 2**32 - 1)) * 50_000
    ),
    "elements": lambda: implicit_plan() + element(0x7001, 0x1000, 2**32 - 1) + element(0xFFFE, 0xE000, 0) * 3_000_000,
    "lines": lambda: (HEADER + "\n" + "100,1,1,1\n" * 5_000_000).encode(),
    "characters": lambda: (CLEAN + "1," * 5_000_000).encode(),
    "layers": lambda: (HEADER + "".join(f"\n{100 + i / 1000},1,1,1" for i in range(60_000))).encode(),
}


def capped(*arguments):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    return program(*arguments, preexec_fn=cap, text=True)


linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource caps")


@linux_only
@pytest.mark.parametrize("words", TOO_MUCH)
def test_too_much_is_refused_under_a_cap(words):
    Path("plan").write_bytes(TOO_MUCH[words]())
    run = capped("optimize", "plan")
    assert run.returncode == 2 and words in run.stderr and run.stderr.count("\n") == 1
    assert listing() == ["plan"]


@linux_only
def test_huge_and_endless_files_are_refused_under_a_cap():
    with Path("plan").open("wb") as file:
        file.truncate(2**33)
    for name in ("plan", "/dev/zero"):
        run = capped("info", name)
        assert run.returncode == 2 and "256 MiB" in run.stderr


@linux_only
@pytest.mark.parametrize("position", [lambda i: "1,1", lambda i: f"{i % 2},1", lambda i: f"{i * 7919 % 30000 / 100},1"])
def test_degenerate_layers_fit_under_the_cap(position):
    Path("plan.csv").write_text(HEADER + "".join(f"\n100,{position(i)},1" for i in range(30_000)))
    assert capped("optimize", "plan.csv", "--certify", "--effort", "fast").returncode == 0


@pytest.mark.parametrize("limit", ["MAX_PLAN_SPOTS", "MAX_LAYER_SPOTS"])
def test_the_spot_limits_hold_in_every_format(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    for data in (implicit_plan(), CLEAN.encode(), *(build(GIVEN).encode() for build in (pld, rst, gate, xml))):
        with pytest.raises(PlanError, match="more than the limit"):
            parse_plan(data, "plan", ReadOptions())


@pytest.mark.parametrize(
    ("limit", "text"), [("MAX_XML_ELEMENTS", xml(GIVEN)), ("MAX_TABLE_CELLS", CLEAN)], ids=["xml", "csv"]
)
def test_elements_and_cells_are_limited(monkeypatch, limit, text):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(PlanError, match="more than the limit of 10 "):
        parsed(text)


def fuzz_seeds():
    plan = ion_plan(beam([scattered(5), scattered(4)]), ApprovalStatus="APPROVED")
    texts = [build(GIVEN) for build in (pld, rst, gate, xml, sobp, gigaprotons)]
    texts += [FORMS[form] for form in ("clean", "extra columns", "decimal commas", "comments")]
    texts.append(pld(GIVEN).replace("Layer", "#extra,angleMin,1,angleMax,1\nLayer").replace(",", ";").replace(".", ","))
    texts.append(b"".join(spot_csv(parsed(xml(GIVEN)))).decode())
    syntaxes = uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.ExplicitVRBigEndian
    return [*(text.encode() for text in texts), CLEAN.encode("utf-16"), *(encoded(plan, s) for s in syntaxes)]


def mutated(data, chance):
    pieces = [b"\0", b"\xff\xff\xff\xff", b"\xfe\xff\x00\xe0", b"\x00\x00\xc0\x7f", b"UN", b"SQ", b"1e999", b"nan"]
    pieces += [bytes([byte]) for byte in b'\r\n",;.-#* 09<>&/\\']
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        at, source = chance.randrange(len(data)), chance.randrange(len(data))
        piece = chance.choice(
            [chance.choice(pieces), chance.randbytes(1), data[source : source + chance.randint(1, 30)]]
        )
        data[at : at + chance.choice([len(piece), len(piece), 0, chance.randint(1, 9)])] = piece
    return bytes(data)


def survives(data):
    """False for a clear refusal. An output that fails the read-back check would be a fault in the writer."""
    try:
        result = optimize(parse_plan(data, "fuzzed", ReadOptions()), Options(effort="fast"))
        return publish(result, None, [], False)["verified"]
    except OutputError as error:
        raise AssertionError(data) from error
    except PlanError:
        return False


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("index", range(len(fuzz_seeds())))
@pytest.mark.no_cover  # tracing doubles its time
def test_a_mutated_file_is_refused_or_verified(index):
    chance, data = random.Random(index), fuzz_seeds()[index]
    assert {survives(mutated(data, chance)) for _ in range(300)} == {True, False}
