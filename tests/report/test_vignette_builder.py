import subprocess
import sys
from pathlib import Path

import pytest

WEAVE = Path(__file__).resolve().parents[2] / "vignettes" / "weave.py"


def woven(text, folder):
    (folder / "trial.md").write_text(f"# Trial\n\n{text}\n")
    command = [sys.executable, WEAVE, "trial.md", "."]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


def test_blocks_run_in_order_in_one_folder_and_show_their_results(tmp_path):
    shell = "```sh\necho 6 > six.txt\n```"
    python = "```python\nn = int(open('six.txt').read())\nprint('<b>')\nn * 7\n```"
    done = woven(f"{shell}\n{python}\n<!-- check: n == 6 -->", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "<pre>&lt;b&gt;\n</pre><pre>42</pre>" in (tmp_path / "trial.html").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("```python\n1 / 0\n```", 'trial.md", line 4'),
        ("```sh\nfalse\necho carried on\n```", "trial.md, line 3: exit status 1"),
        ("<!-- check: 1 > 2 -->", "no longer true"),
    ],
)
def test_any_error_fails_the_page(tmp_path, text, message):
    done = woven(text, tmp_path)
    assert done.returncode != 0
    assert message in done.stderr
    assert not (tmp_path / "trial.html").exists()
