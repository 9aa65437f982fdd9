import os

import pytest


def lacking(reason):
    """Skip a test that needs what this machine lacks. In CI, which must have it all, fail."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
