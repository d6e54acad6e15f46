"""What loading a platform costs."""

import subprocess
import sys


def test_loading_a_platform_does_not_import_the_compiler():
    script = (
        "import sys, mersar; mersar.load_config({'search.tree': 'window'}); print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
