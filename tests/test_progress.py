"""A progress bar in a notebook is seen by a person, and never saved."""

import pytest
from jupyter_client.manager import run_kernel

SLOW = """
import time
from relkit import progress
progress.QUIET_SECONDS = 0.05
for _ in progress.bar("waiting", range(3), logged=True):
    time.sleep(0.15)
"""


@pytest.mark.parametrize("watched", [True, False])
def test_a_bar_in_a_notebook(watched):
    messages = []
    with run_kernel() as kernel:
        reply = kernel.execute_interactive(SLOW, allow_stdin=watched, output_hook=messages.append, timeout=120)
    assert reply["content"]["status"] == "ok"
    assert not [message for message in messages if message["msg_type"] == "stream"]
    shown = [message["content"]["data"]["text/plain"] for message in messages if "display" in message["msg_type"]]
    assert any("waiting" in text for text in shown) == watched
    assert shown[-1:] == [""] * watched
