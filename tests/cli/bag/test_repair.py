"""archivist repair on bags that stand by themselves, as folders and as zips."""
import random
import shutil
import zipfile

import pytest

from support import bags, files, repairs, trees
from support.binary import run

PAYLOAD = {"a.txt": b"the first file " * 40, "d/b.txt": b"the second file " * 50, "d/e/c": b"third " * 99,
           "empty": b""}
SHAPES = {"stored": {}, "deflated": {"compression": zipfile.ZIP_DEFLATED}, "streamed": {"streamed": True}}


def bag(payload=PAYLOAD, tagged=True, algorithms=("md5", "sha256")):
    content = bags.bag_files(payload, algorithms=algorithms)
    content["bag-info.txt"] = f"Payload-Oxum: {sum(map(len, payload.values()))}.{len(payload)}\n".encode()
    tags = {name: data for name, data in content.items() if not name.startswith("data/")}
    return {**content, "tagmanifest-sha256.txt": bags.manifest(tags, "sha256")} if tagged else content


def make(path, content, **shape):
    if path.suffix != ".zip":
        return trees.write(path, content)
    return bags.write_zip(path, "bag", content, **shape)


def pair(tmp_path, content, **shape):
    path = make(tmp_path / "bag.zip", content, **shape)
    return path, shutil.copy(path, tmp_path / "copy.zip"), path.read_bytes()


def assert_unchanged(path, *copies):
    before = repairs.contents(path)
    result = repairs.repair(path, *copies, status=None)
    assert repairs.contents(path) == before
    return result


@pytest.mark.parametrize("name", ["bag", "bag.zip"])
def test_an_intact_bag_is_left_untouched(tmp_path, name):
    path = make(tmp_path / name, bag())
    assert repairs.repair(path, make(tmp_path / "newer", bag({**PAYLOAD, "z": b"more"}))).json["steps"] == []
    assert not repairs.keep_of(path).exists()


@pytest.mark.parametrize("copy", ["copy", "copy.zip", "deflated.zip", "originals"])
@pytest.mark.parametrize("name", ["bag", "bag.zip"])
def test_a_file_comes_from_any_kind_of_copy(tmp_path, name, copy):
    path = make(tmp_path / name, bag())
    original = repairs.contents(path)
    source = {"renamed": PAYLOAD["d/b.txt"]} if copy == "originals" else bag()
    source = make(tmp_path / copy, source, **SHAPES.get(copy[:-4], {}))
    bags.spoil(path if path.is_file() else path / "data/d/b.txt", b"the second")
    [step] = repairs.repair(path, source).json["steps"]
    assert step["from"].startswith(str(source))
    assert repairs.contents(path) == original


def test_a_deflated_entry_comes_from_a_folder(tmp_path):
    path = make(tmp_path / "bag.zip", bag(), **SHAPES["deflated"])
    files.flip(path, path.read_bytes().index(b"data/a.txt") + 15)
    repairs.repair(path, make(tmp_path / "copy", bag()))
    assert bags.read_bundle(path) == bag()


@pytest.mark.parametrize("tagged", [True, False])
@pytest.mark.parametrize("harm", ["flip", "cut", "zero", "remove"])
def test_each_file_of_a_folder_is_mended(tmp_path, tagged, harm):
    content = bag(tagged=tagged, algorithms=["sha256"])
    copy = make(tmp_path / "copy", content)
    for number, (name, data) in enumerate(content.items()):
        path = make(tmp_path / f"bag{number}", content)
        half = len(data) // 2
        if harm == "remove":
            (path / name).unlink()
        elif data:
            (path / name).write_bytes({"flip": data[:14] + bytes([data[14] ^ 2]) + data[15:],
                                       "cut": data[:half], "zero": data[:half].ljust(len(data), b"\0")}[harm])
        if run("verify", path, status=None).status != 0:
            run("repair", path, "--from", copy)
            assert files.snapshot(path) == content, name


@pytest.mark.parametrize("shape", SHAPES)
def test_every_flip_that_verify_sees_is_mended(tmp_path, shape):
    path, copy, original = pair(tmp_path, bag({"a": b"some content"}, algorithms=["md5"]), **SHAPES[shape])
    rng = random.Random(shape)
    for offset in range(rng.randrange(11), len(original), 11):
        path.write_bytes(original)
        files.flip(path, offset, 1 << rng.randrange(8))
        mended = run("repair", path, "--from", copy, "--json").json["mended"]
        assert not mended or path.read_bytes() == original, offset


@pytest.mark.parametrize("shape", SHAPES)
def test_every_cut_is_mended_from_a_copy(tmp_path, shape):
    path, copy, original = pair(tmp_path, bag(), **SHAPES[shape])
    for size in range(len(original) - 1, 64, -97):
        path.write_bytes(original[:size])
        run("repair", path, "--from", copy)
        assert path.read_bytes() == original, size


@pytest.mark.parametrize("shape", SHAPES)
def test_a_cut_directory_needs_no_copy(tmp_path, shape):
    path, _, original = pair(tmp_path, bag(), **SHAPES[shape])
    directory = original.index(b"PK\1\2")
    for size in len(original) - 1, directory + 100, directory:
        path.write_bytes(original[:size])
        repairs.repair(path)
        assert path.read_bytes()[:directory] == original[:directory] and bags.read_bundle(path) == bag()
        assert size == directory or path.read_bytes() == original


def test_a_zip_that_has_lost_entries_is_not_made_to_look_whole(tmp_path):
    inner = make(tmp_path / "inner.zip", bag()).read_bytes()
    notes = {"notes/inner.zip": inner, "notes/last": b"x" * 99}
    path = make(tmp_path / "bag.zip", {**bag(tagged=False), **notes})
    original = path.read_bytes()
    for size in (original.index(b"notes/last") - 34, original.index(b"x" * 99) + 5,
                 original.index(inner) + len(inner) - 1):
        path.write_bytes(original[:size])
        assert_unchanged(path)


@pytest.mark.parametrize("seed", range(30))
def test_two_zips_damaged_in_different_entries_make_the_original(tmp_path, seed):
    rng = random.Random(seed)
    path, copy, original = pair(tmp_path, bag(tagged=seed % 2), **rng.choice(list(SHAPES.values())))
    bags.damage_apart(rng, path, copy)
    repairs.repair(path, copy)
    assert path.read_bytes() == original


@pytest.mark.parametrize("seed", range(15))
def test_two_folders_damaged_in_different_files_make_the_original(tmp_path, seed):
    rng = random.Random(seed)
    paths = [make(tmp_path / name, bag()) for name in ("bag", "copy")]
    for name in rng.sample([name for name, data in bag().items() if data], 5):
        victim = rng.choice(paths) / name
        if rng.random() < 0.3 and not name.startswith("tag"):
            victim.unlink()
        else:
            files.flip(victim, rng.randrange(len(bag()[name]) - 1), 1 << rng.randrange(3))
    repairs.repair(*paths)
    assert files.snapshot(paths[0]) == bag()


def test_one_file_damaged_in_both_copies_is_made_whole(tmp_path):
    path, copy, original = pair(tmp_path, bag())
    start = original.index(PAYLOAD["a.txt"])
    files.flip(path, start + 5)
    files.flip(copy, start + 500)
    repairs.repair(path, copy)
    assert path.read_bytes() == original


@pytest.mark.parametrize("name", ["bag", "bag.zip"])
def test_what_can_be_mended_is_and_the_rest_is_named(tmp_path, name):
    path = make(tmp_path / name, bag())
    for file in "a.txt", "d/b.txt":
        bags.spoil(path if path.is_file() else path / "data" / file, PAYLOAD[file])
    result = repairs.repair(path, trees.write(tmp_path / "originals", {"x": PAYLOAD["a.txt"]}), status=13)
    [finding] = result.json["findings"]
    assert "b.txt" in finding["path"] + finding["message"]
    assert "archivist repair" in run("verify", path, status=13).err


OTHERS = {"forged": {**PAYLOAD, "a.txt": b"the forst file " * 40}, "unrelated": {"other": b"bag"},
          "older": {name: data for name, data in PAYLOAD.items() if name != "a.txt"}}


@pytest.mark.parametrize("other", OTHERS)
@pytest.mark.parametrize("tagged", [True, False])
@pytest.mark.parametrize("harm", ["file", "manifest", "both"])
@pytest.mark.parametrize("ending", ["", ".zip"])
def test_a_copy_of_something_else_changes_nothing(tmp_path, other, tagged, harm, ending):
    content = bag(tagged=tagged, algorithms=["sha256"])
    path = make(tmp_path / f"bag{ending}", content)
    for name in {"file": ["data/a.txt"], "manifest": ["manifest-sha256.txt"],
                 "both": ["data/a.txt", "manifest-sha256.txt"]}[harm]:
        victim = path if ending else path / name
        victim.write_bytes(victim.read_bytes().replace(content[name][:60], bytes(60), 1))
    assert_unchanged(path, make(tmp_path / f"copy{ending}", bag(OTHERS[other], tagged, ["sha256"])))


def test_a_forged_copy_does_not_complete_a_cut_zip(tmp_path):
    path = make(tmp_path / "bag.zip", bag())
    path.write_bytes(path.read_bytes()[:path.read_bytes().index(PAYLOAD["d/b.txt"]) + 20])
    forged = make(tmp_path / "copy.zip", bag({**PAYLOAD, "d/b.txt": PAYLOAD["d/b.txt"][:-1] + b"!"}))
    assert "copy-unusable" in [one["code"] for one in assert_unchanged(path, forged).json["findings"]]


def test_a_copy_that_has_blessed_the_damage_changes_nothing(tmp_path):
    path = make(tmp_path / "bag", bag(tagged=False))
    (path / "data/a.txt").write_bytes(OTHERS["forged"]["a.txt"])
    assert_unchanged(path, make(tmp_path / "copy", bag(OTHERS["forged"], tagged=False)))


def test_a_newer_copy_gives_only_the_files_that_the_bag_had(tmp_path):
    path = make(tmp_path / "bag", bag(tagged=False))
    (path / "data/a.txt").unlink()
    repairs.repair(path, make(tmp_path / "copy", bag({**PAYLOAD, "z": b"later"}, tagged=False)))
    assert files.snapshot(path) == bag(tagged=False)


@pytest.mark.parametrize("ending", ["", ".zip"])
def test_a_stray_file_goes_only_on_the_word_of_a_copy_and_is_kept(tmp_path, ending):
    path = make(tmp_path / f"bag{ending}", {**bag(), "data/stray": b"added by hand"})
    assert_unchanged(path)
    [step] = repairs.repair(path, make(tmp_path / "copy", bag())).json["steps"]
    assert "stray" in step["path"] + (step["piece"] or "").replace("the stray", "")
    assert (bags.read_bundle(path) if ending else files.snapshot(path)) == bag()


def test_a_renamed_file_gets_its_name_back_if_the_manifest_is_vouched_for(tmp_path):
    for tagged in True, False:
        path = make(tmp_path / f"bag-{tagged}", bag(tagged=tagged))
        (path / "data/a.txt").rename(path / "data/c.txt")
        if tagged:
            repairs.repair(path)
            assert files.snapshot(path) == bag()
        else:
            assert_unchanged(path)


@pytest.mark.parametrize("lost", ["\u00f1", "n\u0303"])
def test_names_that_differ_only_in_unicode_form_are_two_files(tmp_path, lost):
    content = bag({"\u00f1": b"composed", "n\u0303": b"decomposed"})
    path = make(tmp_path / "bag", content)
    (path / "data" / lost).unlink()
    repairs.repair(path, make(tmp_path / "copy", content))
    assert files.snapshot(path) == content


def test_a_zip_with_only_its_directory_left_is_mended(tmp_path):
    path, copy, original = pair(tmp_path, bag())
    directory = original.index(b"PK\1\2")
    path.write_bytes(bytes(directory) + original[directory:])
    repairs.repair(path, copy)
    assert path.read_bytes() == original
