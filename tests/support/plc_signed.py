"""Validly signed did:plc operations, to break in one way at a time."""
import base64
import functools
import hashlib
import json

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils

from . import ipld, plc_data

CURVES = {
    "k256": (ec.SECP256K1, b"\xe7\x01", 2 ** 256 - 0x14551231950b75fc4402da1732fc9bebf),
    "p256": (ec.SECP256R1, b"\x80\x24", 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551),
}


class Key:
    def __init__(self, seed, curve="k256"):
        kind, prefix, self.order = CURVES[curve]
        self.key = ec.derive_private_key(int.from_bytes(hashlib.sha224(repr(seed).encode()).digest(), "big"),
                                         kind())
        point = self.key.public_key().public_bytes(serialization.Encoding.X962,
                                                   serialization.PublicFormat.CompressedPoint)
        self.did = "did:key:z" + ipld.in_base(ipld.BASE58, prefix + point)

    def sign(self, message, high=False):
        r, s = utils.decode_dss_signature(self.key.sign(message, ec.ECDSA(hashes.SHA256())))
        s = sorted([s, self.order - s])[high]
        return base64.urlsafe_b64encode(r.to_bytes(32, "big") + s.to_bytes(32, "big")).decode().rstrip("=")


key = functools.cache(Key)
QUICK = key("many", "p256")  # for thousands of entries: OpenSSL signs far quicker on this curve


def entry(signer, keys, prev=None, hours=0, high=False, handle="a", **changes):
    """`prev` is an earlier entry. Without `keys` this is a tombstone."""
    op = {"type": "plc_tombstone"} if keys is None else {
        "type": "plc_operation", "rotationKeys": [one.did for one in keys], "alsoKnownAs": [f"at://{handle}"],
        "verificationMethods": {"atproto": signer.did},
        "services": {"/": {"type": "T", "endpoint": "https://e"}}}
    op.update({"prev": prev and prev["cid"], **changes})
    op["sig"] = signer.sign(ipld.encode(op), high)
    cid = ipld.Cid.of(ipld.encode(op))
    return {"did": prev["did"] if prev else "did:plc:" + ipld.base32(cid.raw[4:])[1:25], "operation": op,
            "cid": str(cid), "nullified": False,
            "createdAt": plc_data.spell(plc_data.START + 10 ** 10 + round(hours * 3_600_000))}


def line(one):
    return json.dumps(one, separators=(",", ":")).encode()
