# shellcheck shell=bash disable=SC2034
# What the scripts share: installing packages and building. Source it from the repository's root.

BUILD_PACKAGES=(gcc libc6-dev cmake ninja-build pkg-config libzstd-dev zlib1g-dev libssl-dev
    libdeflate-dev libcurl4-openssl-dev libutf8proc-dev libsecp256k1-dev libmicrohttpd-dev
    libwslay-dev libarchive-dev libzip-dev libcjson-dev ca-certificates python3)
TEST_PACKAGES=(libcmocka-dev python3-pytest python3-pytest-xdist python3-zstandard
    python3-cryptography openssl zip unzip p7zip-full bzip2 xz-utils zstd
    parallel zsh fish groff-base util-linux-extra)
BENCH_PACKAGES=(time zstd wrk borgbackup restic)
LINT_PACKAGES=(clang-format clang-tidy flake8 shellcheck git)

# The python3 on PATH may be another than the one that the python3-* packages serve.
if [[ -z ${PYTHON:-} ]]; then
    PYTHON=python3
    if command -v apt-get >/dev/null; then
        PYTHON=/usr/bin/python3
    fi
fi
export PYTHONDONTWRITEBYTECODE=1

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# need PACKAGE...: installs those that are missing. Without apt, says what they are and goes on.
need() {
    if ! command -v apt-get >/dev/null; then
        echo "This needs your system's equivalents of these Debian packages: $*" >&2
        return
    fi

    local package missing=()
    for package in "$@"; do
        if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed* ]]; then
            missing+=("$package")
        fi
    done
    if ((${#missing[@]} == 0)); then
        return
    fi

    echo "Installing ${missing[*]}" >&2
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# build DIR [CMAKE_OPTION]...
build() {
    local dir=$1 generator=()
    shift
    if [[ ! -e $dir/CMakeCache.txt ]] && command -v ninja >/dev/null; then
        generator=(-G Ninja)
    fi
    cmake -S . -B "$dir" "${generator[@]}" "$@" >/dev/null
    cmake --build "$dir" --parallel "$(getconf _NPROCESSORS_ONLN)"
}

# start_sample_directory COUNT: serves so many invented operations at $origin, on loopback, until
# its standard input closes, which is when the script ends.
start_sample_directory() {
    coproc DIRECTORY { PYTHONPATH=tests "$PYTHON" -m support.plc_directory "$1"; }
    read -r origin <&"${DIRECTORY[0]}"
    export no_proxy=127.0.0.1
}
