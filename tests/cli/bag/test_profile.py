import json
import os

import pytest

from support import files, trees
from support.binary import run

IDENTIFIER = "http://127.0.0.1/profile.json"
ABOUT = {"BagIt-Profile-Info": {"BagIt-Profile-Identifier": IDENTIFIER}}


@pytest.fixture(autouse=True)
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return trees.write(tmp_path / "source", {"a.txt": b"one", "d/b.tif": b"two"})


def profile(rules):
    with open("profile.json", "w") as out:
        json.dump({**ABOUT, **rules}, out, indent=1)
    return "--profile", "profile.json"


def make(out, *options):
    run("bag", "create", "source", out, "--info", f"BagIt-Profile-Identifier: {IDENTIFIER}", *options)


def broken(result):
    assert set(result.codes()) == {"bag-profile"}
    return [finding["message"].split(":")[0] for finding in result.findings()]


@pytest.mark.parametrize("key, met, unmet", [
    ("Bag-Info", {"who": {"required": True}}, {"Where": {"required": "true"}}),
    ("Bag-Info", {"Who": {"values": ["ann", "b b"]}}, {"Who": {"values": ["ann"]}}),
    ("Bag-Info", {"Bag-Size": {"repeatable": False}}, {"Who": {"repeatable": False}}),
    ("Manifests-Required", ["SHA-512"], ["crc32"]),
    ("Manifests-Allowed", ["md5", "sha512"], ["md5"]),
    ("Tag-Manifests-Required", ["sha512"], ["md5"]),
    ("Tag-Manifests-Allowed", ["sha512"], []),
    ("Tag-Files-Required", ["meta/mets.xml"], ["mets.xml"]),
    ("Tag-Files-Allowed", ["meta/*"], ["*.txt"]),
    ("Payload-Files-Required", ["data/a.txt", "data/d/"], ["data/a.txt/"]),
    ("Payload-Files-Allowed", ["data/*.txt", "data/d/*"], ["data/*.tif"]),
    ("Allow-Fetch.txt", True, False),
    ("Data-Empty", False, True),
    ("Serialization", "forbidden", "required"),
    ("Accept-BagIt-Version", ["0.97", "1.0"], ["0.97"]),
])
def test_each_rule_passes_and_fails(tmp_path, key, met, unmet):
    make("bag", "--info", "Who: ann", "--info", "Who: b\nb")
    trees.write(tmp_path / "bag", {"meta/mets.xml": b"", "fetch.txt": b""})
    assert "; it meets the profile" in run("bag", "verify", "bag", *profile({key: met})).out
    assert broken(run("bag", "verify", "bag", *profile({key: unmet}), "--json", status=10)) == [key]


def test_a_broken_rule_is_not_called_damage_and_does_not_hide_any(tmp_path):
    run("bag", "create", "source", "bag")
    rules = profile({"Fetch.txt-Required": True})
    result = run("bag", "verify", "bag", *rules, status=10)
    assert result.out.startswith("intact") and "NOT meet the profile: 2 rules" in result.out
    files.flip(tmp_path / "bag/data/a.txt", 0)
    assert run("bag", "verify", "bag", *rules, status=13).out.startswith("NOT intact: 1 fault;")


@pytest.mark.parametrize("name, media_type", [
    ("bag.zip", "zip"), ("bag.tar", "x-tar"), ("bag.tgz", "gzip"), ("bag.tar.bz2", "x-bzip2"),
    ("bag.tar.xz", "x-xz"), ("bag.tar.zst", "zstd")])
def test_a_serialisation_is_told_by_content(name, media_type):
    rules = profile({"Serialization": "required", "Accept-Serialization": [f"application/{media_type}"]})
    run("bag", "create", "source", name, *rules)
    os.rename(name, "unnamed")
    run("bag", "verify", "unnamed", *rules)
    if media_type != "zip":
        with open("unnamed", "rb") as stream:
            run("bag", "verify", "-", *rules, stdin=stream.read())
    for key, value in ("Accept-Serialization", ["application/x-rar"]), ("Serialization", "forbidden"):
        assert broken(run("bag", "verify", "unnamed", *profile({key: value}), "--json", status=10)) == [key]


def test_create_does_what_the_profile_asks_where_it_can(tmp_path):
    rules = profile({"Manifests-Required": ["md5"], "Manifests-Allowed": ["md5", "sha256"],
                     "Tag-Manifests-Allowed": ["sha1", "sha256"], "Accept-BagIt-Version": ["0.96", "0.97"]})
    run("bag", "create", "source", "bag", *rules)
    assert sorted(os.listdir("bag"))[3:] == ["manifest-md5.txt", "tagmanifest-sha256.txt"]
    assert "0.97" in (tmp_path / "bag/bagit.txt").read_text()
    run("bag", "verify", "bag", *rules)


@pytest.mark.parametrize("out", ["bag", "bag.zip", "-", "--in-place"])
def test_create_names_every_broken_rule_and_makes_nothing(out):
    rules = profile({"Bag-Info": {"Who": {"required": True}}, "Manifests-Allowed": ["sha256"],
                     "Payload-Files-Allowed": ["*.tif"]})
    result = run("bag", "create", "source", out, "--algorithm", "md5", *rules, "-q", status=10)
    assert result.data == b"" and result.err.count("archivist:") == 3
    assert sorted(os.listdir()) == ["profile.json", "source"]
    assert sorted(os.listdir("source")) == ["a.txt", "d"]


def test_update_brings_a_bag_up_to_a_profile(tmp_path):
    rules = profile({"Manifests-Required": ["md5"], "Tag-Files-Required": ["meta.xml"]})
    run("bag", "create", "source", "bag")
    assert broken(run("bag", "update", "bag", *rules, "--json", status=10)) == ["Tag-Files-Required"]
    trees.write(tmp_path / "bag", {"meta.xml": b"<x/>"})
    run("bag", "update", "bag", *rules)
    run("bag", "verify", "bag", *rules)


@pytest.mark.parametrize("saved_as", files.SAVED_AS)
def test_a_profile_is_read_however_it_was_saved(tmp_path, saved_as):
    make("bag", "--info", "Who: é")
    text = json.dumps({**ABOUT, "Bag-Info": {"Who": {"values": ["é"]}}, "Data-Empty": True}, indent=1,
                      ensure_ascii=False)
    (tmp_path / "saved.json").write_bytes(files.SAVED_AS[saved_as](text))
    result = run("bag", "verify", "bag", "--profile", "saved.json", "--json", status=10)
    assert broken(result) == ["Data-Empty"]


@pytest.mark.parametrize("ending, cause", [
    ("} junk", "Profile"), (",", "Profile"), (', "Accept-BagIt-Version": [1.0]}', "in quotes"),
    (', "Manifests-Required": "md5"}', "a list"), (', "Data-Empty": 1}', "true or false"),
    (', "Data-Empty": true, "data-empty": false}', "twice"), (', "Serialization": "yes"}', "forbidden"),
    (', "Bag-Info": {"A": {"values": ["a\\u0000b"]}}}', "u0000"), (', "Bag-Info": ["A"]}', "an object"),
])
def test_an_unsound_profile_is_refused_as_configuration(tmp_path, ending, cause):
    (tmp_path / "profile.json").write_text(json.dumps(ABOUT)[:-1] + ending)
    assert cause in run("bag", "create", "source", "bag", "--profile", "profile.json", status=2).err


def test_a_bag_must_name_the_profile():
    run("bag", "create", "source", "bag", "--info", "BagIt-Profile-Identifier: http://127.0.0.1/other.json")
    result = run("bag", "verify", "bag", *profile({}), "--json", status=10)
    assert broken(result) == ["BagIt-Profile-Identifier"]


def test_an_unknown_rule_is_not_passed_over_in_silence():
    result = run("bag", "create", "source", "bag", *profile({"Manifest-Required": ["md5"]}))
    assert "not checked: Manifest-Required" in result.err


def test_a_profile_is_refused_where_it_would_not_be_applied():
    make("bag")
    run("bag", "verify", "bag", "--quick", *profile({}), status=2)
    run("bag", "write", "store", "item", "source")
    run("bag", "verify", "store", *profile({}), status=2)
