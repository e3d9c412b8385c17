# Sourced by `./run test [--sanitize] [PYTEST ARGS]`. With pytest arguments the linters are skipped.
cd "$root"

if (($# == 0)); then
    say "ruff"
    "$python" -m ruff check .
    "$python" -m ruff format --check -q .
    say "mypy"
    "$python" -m mypy
    say "clang-format"
    find include lib python examples \( -name '*.cc' -o -name '*.h' \) -print0 |
        xargs -0 "$root/.venv/bin/clang-format" --dry-run --Werror
fi
exec "$python" -m pytest "$@"
