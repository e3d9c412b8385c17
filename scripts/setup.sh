# Sourced by ./run, which sets $root. Everything here writes to stderr: stdout is the command's.

python="$root/.venv/bin/python"
debian_packages=(
    build-essential cmake ninja-build pkg-config git gnuradio gnuradio-dev libhwy-dev
    libfftw3-dev pybind11-dev libopenblas0-pthread python3-dev python3-venv python3-numpy
    python3-scipy python3-matplotlib python3-click python3-tqdm python3-threadpoolctl python3-cloudpickle
    gir1.2-gtk-3.0
)
oldest_python=3.11
oldest_highway=1.0.3

say() { echo "run: $*" >&2; }
fail() { say "$*" && exit 1; }

is_installed() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]; }

# The upstream version that is installed, or else that apt would install. Empty if unknown.
debian_version() {
    if is_installed "$1"; then
        dpkg-query -W -f '${Version}\n' "$1"
    else
        LC_ALL=C apt-cache policy "$1" 2>/dev/null | sed -n 's/^ *Candidate: //p'
    fi | sed -nE 's/^([0-9]+:)?([0-9]+(\.[0-9]+)*).*/\2/p' || true
}

# require_version NAME FOUND OLDEST
require_version() {
    [[ -z $2 ]] || printf '%s\n' "$3" "$2" | sort -CV ||
        fail "$1 $2 is too old: $3 or later is needed, as in Debian 12. Nothing was installed"
}

check_versions() {
    local base found
    if base=$(find_gnuradio_python); then
        found=$("$base" -c 'import platform; print(platform.python_version())')
    else
        # Debian's GNU Radio will come with Debian's Python.
        found=$(debian_version python3)
    fi
    require_version Python "$found" "$oldest_python"
    found=$(pkg-config --modversion libhwy 2>/dev/null || debian_version libhwy-dev)
    require_version Highway "$found" "$oldest_highway"
}

install_debian_packages() {
    if ! command -v dpkg-query >/dev/null; then
        say "not Debian: assuming that the equivalents of these are installed: ${debian_packages[*]}"
        return
    fi
    local package missing=() as_root=()
    for package in "${debian_packages[@]}"; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing Debian packages: ${missing[*]}"
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq >&2
    # On a new machine, apt knows its versions only now.
    check_versions
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# The first python3 on PATH is often pyenv's or conda's, which cannot import GNU Radio.
find_gnuradio_python() {
    local candidate
    for candidate in /usr/bin/python3 $(type -aP python3); do
        if "$candidate" -c 'from gnuradio import gr' &>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    return 1
}

install_python_packages() {
    if ! "$python" -c 'from gnuradio import gr' 2>/dev/null; then
        local base
        base=$(find_gnuradio_python) ||
            fail "no python3 on PATH imports gnuradio; install GNU Radio 3.10"
        "$base" -m venv --clear --system-site-packages "$root/.venv" >&2
    fi
    # GNU Radio's bindings were built against the system's NumPy, so pip must keep that one.
    "$python" - "$root/pyproject.toml" >"$root/.venv/requirements.txt" <<'PY'
import sys, tomllib, numpy
with open(sys.argv[1], "rb") as file:
    config = tomllib.load(file)
project = config["project"]
print(f"numpy=={numpy.__version__}", *project["dependencies"],
      *sum(project["optional-dependencies"].values(), []), *config["dependency-groups"]["dev"], sep="\n")
PY
    say "installing into .venv: $(xargs <"$root/.venv/requirements.txt")"
    "$python" -m pip install -qq -r "$root/.venv/requirements.txt" >&2
}

set_up_environment() {
    local stamp="$root/.venv/ready" wanted
    wanted=$(cat "$root/pyproject.toml" "$root/scripts/setup.sh" | cksum)
    [[ -x $python && $(cat "$stamp" 2>/dev/null) == "$wanted" ]] && return
    check_versions
    install_debian_packages
    install_python_packages
    echo "$wanted" >"$stamp"
}
