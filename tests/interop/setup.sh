# Sourced from the project's root by tests/interop/run, benches/run and .ci/run.

apt_as_root() {
    local as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@"
}

# Installs those of the named Debian packages that are missing.
install_debian_packages() {
    local package missing=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}" >&2
    apt_as_root update
    apt_as_root install -y --no-install-recommends "${missing[@]}"
}

# Puts promtool in the named folder. To install Debian 12's package for it would start a Prometheus server.
unpack_promtool() (
    command -v apt-get >/dev/null || { echo "promtool is missing: install it and try again" >&2; exit 1; }
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    cd "$scratch"
    apt_as_root update
    # From Debian 13 it has a package of its own.
    apt-get -qq download promtool 2>/dev/null || apt-get -qq download prometheus
    dpkg-deb --extract ./*.deb .
    install usr/bin/promtool "$1"
)

# Installs the peers and the Python tools, and puts them on the PATH.
install_peers() {
    PATH=$PATH:/usr/sbin # where Debian keeps mosquitto
    if command -v dpkg-query >/dev/null; then
        install_debian_packages chromium chromium-driver mosquitto socat tshark
        python3 -c 'import ensurepip' 2>/dev/null || install_debian_packages python3 python3-venv
    fi
    local program
    for program in chromium chromedriver mosquitto mosquitto_passwd socat tshark text2pcap python3; do
        command -v "$program" >/dev/null || { echo "$program is missing: install it and try again" >&2; return 1; }
    done

    local venv wanted=tests/interop/requirements.txt
    venv=$(realpath -m "${OPMETER_VENV:-target/venv}")
    if ! cmp -s "$wanted" "$venv/installed.txt"; then
        python3 -m venv "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$wanted"
        cp "$wanted" "$venv/installed.txt"
    fi
    export PATH=$venv/bin:$PATH
    command -v promtool >/dev/null || unpack_promtool "$venv/bin"
}

# Builds the release binary, unless OPMETER_BIN already names one.
find_binary() {
    if [[ -z ${OPMETER_BIN:-} ]]; then
        cargo build --release --locked
        OPMETER_BIN=${CARGO_TARGET_DIR:-target}/release/opmeter
    fi
    [[ -x $OPMETER_BIN ]] || { echo "OPMETER_BIN: $OPMETER_BIN is not a program" >&2; return 1; }
    OPMETER_BIN=$(realpath "$OPMETER_BIN")
    export OPMETER_BIN
}
