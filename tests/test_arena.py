import subprocess
from pathlib import Path

TESTS = Path(__file__).parent
LIB = TESTS.parent / "lib"


def test_address_sanitizer_reports_a_write_outside_an_array_of_an_arena(tmp_path):
    program, sources = (
        tmp_path / "overrun",
        [TESTS / "arena_overrun.cc", LIB / "kernels/core/buffer.cc"],
    )
    compiler = ["c++", "-std=c++17", "-fsanitize=address", f"-I{LIB}"]
    subprocess.run([*compiler, *sources, "-o", program], check=True)
    # 16 is the second array's place in an ordinary build, and 3000 was the first's a moment ago.
    for index, is_inside in [
        (0, True),
        (9, True),
        (-1, False),
        (10, False),
        (16, False),
        (3000, False),
    ]:
        run = subprocess.run(
            [program, str(index)],
            capture_output=True,
            text=True,
            env={"ASAN_OPTIONS": "symbolize=0:detect_leaks=0"},
        )
        assert (run.returncode == 0) == is_inside, index
        assert ("use-after-poison" in run.stderr) != is_inside, index
