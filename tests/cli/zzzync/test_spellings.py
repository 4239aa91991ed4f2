"""Keys as Kubo holds them, and DAG-JSON as other implementations write it."""
import base64
import json

import pytest

from support import files
from support.binary import run
from support.logs import ANN, Log


@pytest.mark.parametrize("kind", ["secp256k1", "ed25519"])
def test_a_key_in_base64(tmp_path, kind):
    key = tmp_path / "key"
    expected = run("basal", "keygen", key, "--type", kind, "--json").json["peer_id"]
    raw = key.read_bytes()
    text = base64.b64encode(raw).decode()
    forms = [text.encode(), text.rstrip("=").encode(), base64.encodebytes(raw), f'"{text}"\n'.encode(),
             json.dumps({"Identity": {"PeerID": expected, "PrivKey": text}, "API": {}}, indent=2).encode(),
             *(save(text + "\n") for save in files.SAVED_AS.values())]
    if kind == "ed25519":
        forms.append(base64.b64encode(b"\x08\x01\x12\x60" + raw[4:] + raw[36:]))
    for form in forms:
        key.write_bytes(form)
        assert run("basal", "id", key, "--json").json["peer_id"] == expected
    for form in text[:-8], '{"Identity": {"PeerID": "x"}}', "":
        key.write_text(form)
        assert text[8:24] not in run("basal", "id", key, status=2).err


@pytest.mark.parametrize("value", [
    r'"\b\t\n\f\r\"\\\u0000\u000b\u001f/"', r'{"\t":1}', "0.0", "-0.0", "1.0", "-1200.0", "0.000001", "1e-7",
    "10000000000000000.0", "123456789012345680000.0", "1e+21",
])
def test_dag_json_comes_out_as_it_went_in(tmp_path, value):
    log = Log(tmp_path, ANN)
    log.sign("--put", "k", value)
    assert f'"value":{value}}}' in run("basal", "log", log.path, "--json").out
