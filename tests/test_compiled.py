import subprocess
import sys

KERNEL = """
from callee import answer
from toggleframe.compiled import cached_kernel

@cached_kernel
def kernel():
    return answer()

print(kernel(), sum(kernel.stats.cache_hits.values()))
"""


def test_a_kernel_is_loaded_from_disk_until_a_function_that_it_calls_changes(tmp_path):
    (tmp_path / "main.py").write_text(KERNEL)

    def run(answer):
        (tmp_path / "callee.py").write_text(f"import numba\nanswer = numba.njit(lambda: {answer})\n")
        command = [sys.executable, "-B", tmp_path / "main.py"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
