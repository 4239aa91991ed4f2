"""Plain BagIt bags, and the rules that differ between 0.97 and 1.0."""
import hashlib
import random
import zipfile

import pytest

from support import bags, files, trees
from support.binary import run

ALGORITHMS = ("md5", "sha1", "sha224", "sha256", "sha384", "sha512",
              "sha3_224", "sha3_256", "sha3_384", "sha3_512", "blake2b", "blake2s")
MANIFEST = "manifest-sha256.txt"
HASH = hashlib.sha256(b"A").hexdigest().encode()


def verdict(tmp_path, bag):
    """The codes of the errors and of the warnings, which a directory and a zip must agree on."""
    zipped = bags.write_zip(tmp_path / "bag.zip", "bag", bag, zipfile.ZIP_DEFLATED)
    results = [run("bag", "verify", path, "--json", status=None)
               for path in (trees.write(tmp_path / "bag", bag), zipped)]
    codes = [(result.codes(), result.codes("warning")) for result in results]
    assert codes[0] == codes[1]
    assert all((result.status == 0) == (not result.codes()) for result in results)
    return codes[0]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_digest_is_checked(tmp_path, algorithm):
    bag = bags.bag_files({"a": b"A", "b": b"B"}, algorithms=ALGORITHMS)
    assert verdict(tmp_path, bag) == ([], [])
    bag[f"manifest-{algorithm}.txt"] = bags.manifest({"data/a": b"A", "data/b": b"b"}, algorithm)
    assert verdict(tmp_path, bag) == (["bag-hash"], [])


@pytest.mark.parametrize("version, valid", [("0.97", True), ("1.0", False)])
@pytest.mark.parametrize("change", [
    {"manifest-md5.txt": b""},
    {MANIFEST: (HASH + b"  data/a\n") * 2},
    {"bag-info.txt": b"Label : value\n"},
    {"tagmanifest-md5.txt": b""},
], ids=["not-in-every-manifest", "listed-twice", "space-before-colon", "manifest-not-tagged"])
def test_what_only_1_0_forbids(tmp_path, change, version, valid):
    errors, _ = verdict(tmp_path, {**bags.bag_files({"a": b"A"}, version), **change})
    assert (not errors) == valid


@pytest.mark.parametrize("version, name, listed, warnings", [
    ("1.0", "a\n\r%", b"a%0a%0D%25", 0),
    ("1.0", "%0A", b"%250A", 0),
    ("1.0", "%7E", b"%7E", 0),
    ("1.0", "a%25", b"a%25", 1),
    ("0.97", "a%25", b"a%25", 0),
    ("1.0", "a ", b"a ", 0),
    ("1.0", "e\u0301", "\u00e9".encode(), 1),
])
def test_how_names_are_spelled(tmp_path, version, name, listed, warnings):
    bag = {**bags.bag_files({name: b"A"}, version), MANIFEST: HASH + b" data/" + listed + b"\n"}
    assert verdict(tmp_path, bag) == ([], ["bag-odd-name"] * warnings)


def test_every_fault_is_named_despite_a_wrong_oxum(tmp_path):
    bag = bags.bag_files({"gone": b"1", "altered": b"2"})
    bag.update({"bag-info.txt": b"Payload-Oxum: 2.2\n", "data/altered": b"3", "data/.DS_Store": b"44"})
    del bag["data/gone"]
    assert sorted(verdict(tmp_path, bag)[0]) == ["bag-hash", "bag-missing-file", "bag-unlisted-file"]


def test_a_wrong_oxum_alone_is_invalid(tmp_path):
    bag = {**bags.bag_files({"a": b"A"}), "bag-info.txt": b"payload-oxum: 2.1\n"}
    assert verdict(tmp_path, bag) == (["bag-oxum"], [])


def test_a_manifest_that_cannot_be_checked_proves_nothing(tmp_path):
    bag = bags.bag_files({"a": b"A"}, algorithms=["sha256"])
    bag["manifest-whirlpool.txt"] = bag.pop(MANIFEST)
    assert verdict(tmp_path, bag)[0] == ["unsupported"]


@pytest.mark.parametrize("algorithm, spelling", [("sha3_256", "sha3256"), ("sha3_512", "sha3-512"),
                                                 ("blake2b", "blake2b512"), ("sha256", "SHA-256")])
def test_a_digest_is_known_by_each_of_its_spellings(tmp_path, algorithm, spelling):
    bag = bags.bag_files({"a": b"A"}, algorithms=[algorithm])
    bag[f"manifest-{spelling}.txt"] = bag.pop(f"manifest-{algorithm}.txt")
    assert verdict(tmp_path, bag) == ([], [])


def test_manifests_larger_than_any_buffer(tmp_path):
    rng = random.Random(1)
    payload = {f"{i}{'x' * rng.randrange(200)}": rng.randbytes(i % 300) for i in range(3000)}
    assert verdict(tmp_path, bags.bag_files(payload, algorithms=("md5", "sha512"))) == ([], [])


@pytest.mark.parametrize("saved_as", files.SAVED_AS)
def test_a_manifest_as_an_editor_saved_it(tmp_path, saved_as):
    bag = bags.bag_files({"a": b"A", "é": b"B"}, encoding="UTF-16" if "16" in saved_as else "UTF-8")
    bag[MANIFEST] = files.SAVED_AS[saved_as](bag[MANIFEST].decode())
    assert verdict(tmp_path, bag)[0] == []


def test_a_link_is_not_followed_out_of_the_bag(tmp_path):
    bag = trees.write(tmp_path / "bag", bags.bag_files({"a": b"A"}))
    (bag / "data/a").rename(tmp_path / "outside")
    (bag / "data/a").symlink_to(tmp_path / "outside")
    assert run("bag", "verify", bag, status=None).status >= 10


@pytest.mark.parametrize("text, warnings", [
    (b"SHA256 (data/d/a) = %s\n" % HASH, ["bag-bad-manifest"]),
    (b"SHA2-256(data/d/a)= %s\n" % HASH, ["bag-bad-manifest"]),
    (b"\\%s  data/d/a\n" % HASH, ["bag-bad-manifest"]),
    (b"SHA256 hash of data\\d\\a:\r\n%s\r\nCertUtil: -hashfile command completed successfully.\r\n" % HASH,
     ["bag-bad-manifest", "bag-odd-name"]),
    (b"SHA256 hash of file data/d/a:\n%s\n" % bytes.fromhex(HASH.decode()).hex(" ").encode(),
     ["bag-bad-manifest"]),
    ((HASH.decode() + "  data/d/a\r\n").encode("utf-16"), ["bag-bad-tag"]),
], ids=["tag", "openssl", "escaped", "certutil", "old-certutil", "utf-16"])
@pytest.mark.parametrize("content, errors", [(b"A", []), (b"a", ["bag-hash"])])
def test_other_programs_manifests_are_checked(tmp_path, text, warnings, content, errors):
    assert verdict(tmp_path, {**bags.bag_files({"d/a": content}), MANIFEST: text}) == (errors, warnings)


@pytest.mark.parametrize("text", [b"SHA3-256 (data/a) = " + HASH, b"SHA256 hash of data/a:",
                                  b"SHA256 () = " + HASH, HASH, HASH + b"  data\\..\\..\\a"])
def test_what_is_ambiguous_in_a_manifest_is_not_guessed(tmp_path, text):
    errors, _ = verdict(tmp_path, {**bags.bag_files({"a": b"A"}), MANIFEST: text})
    assert errors in (["bag-bad-manifest"], ["unsafe-path"])


@pytest.mark.parametrize("declared, written, warnings", [("UTF-8", "cp1252", ["bag-bad-tag", "bag-odd-name"]),
                                                         ("ISO-8859-1", "utf-8", ["bag-odd-name"])])
def test_a_manifest_in_another_encoding_than_declared(tmp_path, declared, written, warnings):
    bag = bags.bag_files({"café’s": b"A"}, encoding=declared)
    bag[MANIFEST] = bag[MANIFEST].decode().encode(written)
    assert verdict(tmp_path, bag) == ([], warnings)


def test_tags_in_latin_1_are_not_passed_in_silence(tmp_path):
    bag = {**bags.bag_files({"a": b"A"}), "bag-info.txt": "Place: Köln\nAlso: Liège\n".encode("latin-1")}
    assert verdict(tmp_path, bag) == ([], ["bag-bad-tag"])
