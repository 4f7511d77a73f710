"""What several test modules share: builders of small inputs, oracles, and real peers."""

import pytest

pytest.register_assert_rewrite("support.brute_force")
