# Sourced by `./run test [--sanitize] [PYTEST ARGS]`. With pytest arguments the linters are skipped.
cd "$root"

if [[ ${1:-} == --sanitize ]]; then
    shift
    # Python is not built with the sanitizers, so their runtime must be loaded before it starts.
    LD_PRELOAD="$(c++ -print-file-name=libasan.so) $(c++ -print-file-name=libstdc++.so)" \
        ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 PYTHONMALLOC=malloc \
        exec "$python" -m pytest --capture=sys -m sanitize "$@"
fi

if (($# == 0)); then
    say "ruff"
    "$python" -m ruff check .
    "$python" -m ruff format --check -q .
    say "mypy"
    "$python" -m mypy
    say "clang-format"
    find include lib python examples \( -name '*.cc' -o -name '*.h' \) -print0 |
        xargs -0 "$root/.venv/bin/clang-format" --dry-run --Werror
    set -- --numprocesses auto --maxprocesses 4
fi
exec "$python" -m pytest "$@"
