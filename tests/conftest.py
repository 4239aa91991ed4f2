import signal

import pytest

pytest.register_assert_rewrite("support")

from support import files, plc_data, plc_repo  # noqa: E402

# A shell starts its background jobs with SIGINT ignored, and archivist would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def lines():
    """An export that fills two bundles and leaves 500 operations over."""
    return list(plc_data.generate(20_500))


@pytest.fixture(scope="session")
def pristine_repo(lines, tmp_path_factory):
    return plc_repo.import_lines(tmp_path_factory.mktemp("pristine") / "repo", lines)


@pytest.fixture
def repo(pristine_repo, tmp_path):
    """The archive of `lines`, for a test to change."""
    return files.copy_tree(pristine_repo, tmp_path / "repo")
