# Sourced by ./run, which sets $root. Everything here writes to stderr: stdout is the command's.

python="$root/.venv/bin/python"
debian_packages=(
    build-essential cmake ninja-build pkg-config git gnuradio gnuradio-dev libhwy-dev libeigen3-dev
    libfftw3-dev pybind11-dev libopenblas0-pthread python3-dev python3-venv python3-numpy
    python3-scipy python3-matplotlib python3-click python3-tqdm python3-threadpoolctl python3-cloudpickle
    gir1.2-gtk-3.0
)

say() { echo "run: $*" >&2; }
fail() { say "$*" && exit 1; }

install_debian_packages() {
    if ! command -v dpkg-query >/dev/null; then
        say "not Debian: assuming that the equivalents of these are installed: ${debian_packages[*]}"
        return
    fi
    local package missing=() as_root=()
    for package in "${debian_packages[@]}"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing Debian packages: ${missing[*]}"
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# The first python3 on PATH is often pyenv's or conda's, which cannot import GNU Radio.
find_gnuradio_python() {
    local candidate
    for candidate in /usr/bin/python3 $(type -aP python3); do
        if "$candidate" -c 'from gnuradio import gr' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    fail "no python3 on PATH imports gnuradio; install GNU Radio 3.10"
}

install_python_packages() {
    if ! "$python" -c 'from gnuradio import gr' 2>/dev/null; then
        local base
        base=$(find_gnuradio_python)
        "$base" -m venv --clear --system-site-packages "$root/.venv" >&2
    fi
    # GNU Radio's bindings were built against the system's NumPy, so pip must keep that one.
    "$python" - "$root/pyproject.toml" >"$root/.venv/requirements.txt" <<'PY'
import sys, tomllib, numpy
with open(sys.argv[1], "rb") as file:
    config = tomllib.load(file)
project = config["project"]
print(f"numpy=={numpy.__version__}", *project["dependencies"],
      *project["optional-dependencies"]["cluster"], *config["dependency-groups"]["dev"], sep="\n")
PY
    say "installing into .venv: $(xargs <"$root/.venv/requirements.txt")"
    "$python" -m pip install -qq -r "$root/.venv/requirements.txt" >&2
}

set_up_environment() {
    local stamp="$root/.venv/ready" wanted
    wanted=$(cat "$root/pyproject.toml" "$root/scripts/setup.sh" | cksum)
    [[ -x $python && $(cat "$stamp" 2>/dev/null) == "$wanted" ]] && return
    install_debian_packages
    install_python_packages
    echo "$wanted" >"$stamp"
}

# build_module DIRECTORY [CMAKE OPTIONS]
build_module() {
    local build=$1
    shift
    mkdir -p "$build"
    (
        # Two commands started together must not build in one directory at once.
        flock 9
        if [[ ! -f $build/build.ninja ]]; then
            say "configuring and building; the first time takes several minutes"
            cmake -S "$root" -B "$build" -G Ninja -DPython_EXECUTABLE="$python" \
                -DDISPERSIVE_WERROR=ON "$@" >"$build/log" 2>&1 || { cat "$build/log" >&2 && exit 1; }
        fi
        ninja -C "$build" -j "${DISPERSIVE_BUILD_JOBS:-$(nproc)}" |
            sed -u '/^ninja: \(no work\|Entering\)/d; /Re-checking globbed/d; /^-- /d' >&2
    ) 9>"$build/lock"
}
