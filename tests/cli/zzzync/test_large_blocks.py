"""Kubo before 0.40 refuses a block over 1 MiB."""
from support import ipld
from support.logs import ANN, Log


def sign_text(log, length):
    return log.sign("--ops", "-", "--json", stdin=b'{"op":"PUT","key":"k","value":"%s"}' % (b"x" * length))


def test_signing_warns_from_the_first_byte_too_many(tmp_path):
    log = Log(tmp_path, ANN)
    log.put("first", 1)

    def size_of(result):
        return len(ipld.read_car(log.path.read_bytes())[1][ipld.Cid.parse(result.json["signed"][0])])

    fits = 100_000 + (1 << 20) - size_of(sign_text(log, 100_000))
    for length in fits - 3, fits, fits + 1, fits + 3:
        result = sign_text(log, length)
        assert result.codes("warning") == (["large-block"] if size_of(result) > 1 << 20 else [])
    assert result.codes("warning")
