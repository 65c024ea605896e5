# Sourced from the project's root by each script that runs a check or a benchmark.

VENV=$(realpath -m "${OPMETER_VENV:-target/venv}")

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

apt_as_root() {
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@"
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

# Unpacks Debian packages into the folder that is named first. To install them could start a service.
unpack_debian_packages() (
    folder=$1
    shift
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    cd "$scratch"
    apt_as_root update
    apt-get -qq download "$@"
    for package in ./*.deb; do
        dpkg-deb --extract "$package" root
    done
    mv -T root "$folder"
)

unpack_promtool() {
    command -v apt-get >/dev/null || { echo "promtool is missing: install it and try again" >&2; return 1; }
    local package=prometheus
    apt_as_root update
    # From Debian 13 it has a package of its own.
    [[ -z $(apt-cache search --names-only '^promtool$') ]] || package=promtool
    unpack_debian_packages "$VENV/prometheus" "$package"
    mv "$VENV/prometheus/usr/bin/promtool" "$VENV/bin"
    rm -r "$VENV/prometheus"
}

# Installs a requirements file, unless its copy under the second name shows that to be done.
install_python_packages() {
    cmp -s "$1" "$VENV/$2" && return
    python3 -m venv "$VENV"
    "$VENV/bin/pip" install --quiet --disable-pip-version-check --requirement "$1"
    cp "$1" "$VENV/$2"
}

# Installs the peers and the Python tools, and puts them on the PATH.
install_peers() {
    PATH=$PATH:/usr/sbin # where Debian keeps mosquitto
    if command -v dpkg-query >/dev/null; then
        install_debian_packages chromium chromium-driver mosquitto socat strace tshark
        python3 -c 'import ensurepip' 2>/dev/null || install_debian_packages python3 python3-venv
    fi
    local program
    for program in chromium chromedriver mosquitto mosquitto_passwd socat strace tshark text2pcap python3; do
        command -v "$program" >/dev/null || { echo "$program is missing: install it and try again" >&2; return 1; }
    done

    install_python_packages tests/interop/requirements.txt installed.txt
    export PATH=$VENV/bin:$PATH
    command -v promtool >/dev/null || unpack_promtool
}

# Builds the static release binary, unless OPMETER_BIN already names one.
find_binary() {
    if [[ -z ${OPMETER_BIN:-} ]]; then
        OPMETER_BIN=$(deploy/build-static)
    fi
    [[ -x $OPMETER_BIN ]] || { echo "OPMETER_BIN: $OPMETER_BIN is not a program" >&2; return 1; }
    OPMETER_BIN=$(realpath "$OPMETER_BIN")
    export OPMETER_BIN
}
