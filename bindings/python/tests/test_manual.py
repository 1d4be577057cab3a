import re
import subprocess
import sys


def test_the_manuals_code_runs_and_prints_what_it_shows(root, tmp_path):
    page = (root / "docs/python.md").read_text()
    (tmp_path / "tests").symlink_to(root / "tests")
    code = "\n".join(re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    shown = "".join(re.findall(r"^```text\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    command = [sys.executable, "-W", "error::UserWarning", "-c", code]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300, check=False)
    assert (done.stdout, done.returncode) == (shown, 0), done.stderr
    assert (tmp_path / "curves.png").stat().st_size > 10_000
