import pytest

from support import oversized
from support.binary import run


@pytest.mark.parametrize("make", oversized.CASES, ids=lambda make: make.__name__)
def test_the_refusal_names_the_limit(make, tmp_path):
    result = run(*make(tmp_path), "--json", status=None)
    assert result.status in (2, 10) and "limit of" in result.findings()[0]["message"], result
