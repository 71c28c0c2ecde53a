# shellcheck shell=bash
# Installs what is missing. Sourced by the other scripts, from the repository's root.

as_root() {
    if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

# Installs those of the named Debian packages that are absent.
need_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not a Debian system; going on as if these were installed: $*" >&2
        return
    fi
    local package missing=()
    for package in "$@"; do
        if [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" != installed ]; then
            missing+=("$package")
        fi
    done
    if [ "${#missing[@]}" -gt 0 ]; then
        as_root apt-get update -qq
        as_root env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends "${missing[@]}"
    fi
}

# Installs a requirements file into the project's Python environment, and puts that first on PATH.
need_python() {
    local requirements=$1 environment=$PWD/target/python
    local stamp=$environment/${requirements##*/}
    if ! cmp -s "$requirements" "$stamp"; then
        need_packages python3 python3-venv
        [ -x "$environment/bin/pip" ] || python3 -m venv "$environment"
        "$environment/bin/pip" install --quiet --disable-pip-version-check -r "$requirements"
        cp "$requirements" "$stamp"
    fi
    export PATH=$environment/bin:$PATH
}

# Puts the compiled part that cargo built in target/$1 into the Python package, and that on the path.
use_package() {
    local built=target/$1/libpdit_python.so
    [ -f "$built" ] || built=${built%.so}.dylib
    install "$built" python/pdit/_native.abi3.so
    export PYTHONPATH=$PWD/python
}

need_rust() {
    if ! command -v cargo >/dev/null; then
        echo "Rust is missing: install it from https://rustup.rs" >&2
        exit 1
    fi
    cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
    cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
}
