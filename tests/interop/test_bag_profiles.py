"""Published BagIt Profiles, and the sample bags of Beyond the Repository."""
import pytest

from support import files, trees
from support.binary import run

PROFILES = files.fixtures("bag-profiles")
BTR = "--profile", PROFILES / "btr-bagit-profile.json"


@pytest.mark.parametrize("name, status, rules", [
    ("good_sha256", 0, 0), ("good_sha512", 0, 0), ("bad_missing_required_tags", 10, 3),
    ("bad_checksums", 13, 0), ("bad_extraneous_file", 10, 0), ("bad_missing_payload_file", 12, 0)])
def test_the_samples_get_their_published_verdicts(name, status, rules):
    result = run("bag", "verify", PROFILES / f"btr_{name}.tar", *BTR, "--json", status=status)
    assert result.codes().count("bag-profile") == rules
    assert result.codes("warning") == ["bag-profile"]  # they name the profile by an earlier address


@pytest.mark.parametrize("profile", [BTR[1], PROFILES / "bagProfileFoo.json"], ids=["btr", "foo"])
def test_we_make_bags_that_meet_them(tmp_path, profile):
    command = "bag", "create", trees.write(tmp_path / "source", {"a": b"a"}), tmp_path / "bag.tar"
    run(*command, "--profile", profile, status=10)
    run(*command, "--profile", profile, "--info", "Source-Organization: York University",
        "--info", "Contact-Phone: 0")
    run("bag", "verify", tmp_path / "bag.tar", "--profile", profile)
