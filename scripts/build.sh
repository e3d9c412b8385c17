# Sourced by ./run after setup.sh. Everything here writes to stderr.
#
# Warnings fail only the tests. Switching -Werror on for them would compile everything again, so
# each build instead notes the objects that warned in the file `warned`.

# Passes ninja's output on, without its chatter.
note_warnings() {
    local line object=
    while IFS= read -r line; do
        case $line in
        "ninja: no work"* | "ninja: Entering"* | *"Re-checking globbed"* | "-- "*) continue ;;
        "[ninja "*" object "*) object=${line#* object } ;;
        "[ninja "*) object= ;;
        *"warning:"* | *"[-W"*) [[ -z $object ]] || echo "$object" >>"$1" ;;
        esac
        printf '%s\n' "${line/#\[ninja /[}"
    done >&2
}

# The caller holds the directory's lock.
configure_and_compile() {
    local build=$1
    shift
    # Release 0.1.0 configured its builds with -Werror.
    if [[ ! -f $build/build.ninja ]] || grep -qs '^DISPERSIVE_WERROR:BOOL=ON' "$build/CMakeCache.txt"; then
        say "configuring and building; the first time takes several minutes"
        cmake -S "$root" -B "$build" -G Ninja -DPython_EXECUTABLE="$python" \
            -DDISPERSIVE_WERROR=OFF "$@" >"$build/log" 2>&1 || { cat "$build/log" >&2 && exit 1; }
    fi
    NINJA_STATUS='[ninja %f/%t] ' ninja -C "$build" -j "${DISPERSIVE_BUILD_JOBS:-$(nproc)}" |
        note_warnings "$build/warned"
}

compile_without_warnings() {
    local build=$1
    if [[ -f $build/warned ]]; then
        (cd "$build" && xargs -d '\n' rm -f -- <warned && rm warned)
    fi
    configure_and_compile "$build"
    [[ ! -f $build/warned ]] || fail "the compiler's warnings above are errors in the tests"
}

# locked FUNCTION DIRECTORY [ARGUMENTS]: two commands must not build in one directory at once.
locked() {
    mkdir -p "$2"
    (
        flock 9
        "$@"
    ) 9>"$2/lock"
}

# build_module DIRECTORY [CMAKE OPTIONS]
build_module() { locked configure_and_compile "$@"; }

# build_without_warnings DIRECTORY
build_without_warnings() { locked compile_without_warnings "$1"; }
