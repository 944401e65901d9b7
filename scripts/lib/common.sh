# shellcheck shell=bash
# What the scripts share. Each sources this file first.
set -euo pipefail

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
jobs=$(nproc)
# For what is slow to make and the same for every checkout.
# shellcheck disable=SC2034
cache=${XDG_CACHE_HOME:-${HOME:-/var}/.cache}/scoped-tests

say() {
    echo "${0##*/}: $*" >&2
}

die() {
    say "$@"
    exit 1
}

# Prints the comment at the head of the calling script, and exits with status $1.
usage() {
    sed -n '2,/^[^#]/s/^# \?//p' "$0" >&$(($1 == 0 ? 1 : 2))
    exit "$1"
}

# need_packages PURPOSE...: installs what scripts/lib/packages lists and this machine lacks.
need_packages() {
    local purpose package packages missing=() sudo=()

    if ! command -v dpkg-query >/dev/null; then
        say "this is not Debian: install the equivalents of scripts/lib/packages yourself"
        return
    fi
    while read -r purpose packages; do
        [[ " $* " == *" $purpose "* ]] || continue
        for package in $packages; do
            [[ $(dpkg-query -W -f '${db:Status-Status} ' "$package" 2>/dev/null) == installed* ]] ||
                missing+=("$package")
        done
    done <"$top/scripts/lib/packages"
    ((${#missing[@]})) || return 0

    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "there is no sudo; as root, run: apt-get install ${missing[*]}"
        sudo=(sudo)
    fi
    say "installing ${missing[*]}"
    "${sudo[@]}" "$top/scripts/lib/install-packages" "${missing[@]}" >&2
}

# configure_in FOLDER [ARGUMENT...]: configures, unless that has been done.
configure_in() {
    local folder=$1
    shift

    [[ -x $top/configure && -f $top/Makefile.in ]] || autoreconf --install "$top" 2>&1 |
        sed '/: installing /d' >&2
    if [[ ! -f $folder/Makefile ]]; then
        say "building in $folder"
        mkdir -p "$folder"
        (cd "$folder" && ../configure --quiet "$@") >&2
    fi
}

# configure_port FOLDER PREFIX LIBRARY-FOLDER [ARGUMENT...]: static, with those libraries.
configure_port() {
    configure_in "$1" PKG_CONFIG_LIBDIR="$3/pkgconfig" CPPFLAGS="-idirafter $2/include" \
        LDFLAGS="-static -L$3" LIBS=-lm CFLAGS="${CFLAGS--O2} -Werror" "${@:4}"
}

# build FLAVOUR [TARGET...]: makes the targets in the flavour's folder, and sets $built to that.
build() {
    local flavour=$1 prefix sanitizers='-fsanitize=address,undefined -fno-sanitize-recover=all'
    shift

    built=$top/build-$flavour
    case $flavour in
    release)
        built=$top/build
        configure_in "$built"
        ;;
    sanitize)
        configure_in "$built" --disable-hardening CC=clang \
            CFLAGS="-O1 -g -fno-omit-frame-pointer $sanitizers"
        ;;
    fuzz)
        configure_in "$built" --disable-hardening CC=clang \
            CFLAGS="-O1 -g -fsanitize=fuzzer-no-link $sanitizers"
        ;;
    coverage)
        configure_in "$built" --disable-hardening CC=gcc CFLAGS='-O0 --coverage'
        ;;
    static)
        configure_in "$built" --sysconfdir=/etc CFLAGS=-O2 LDFLAGS='-static-pie -s' LIBS=-lm
        ;;
    deb)
        # Debian allows no copy of a library within a program.
        configure_in "$built" --prefix=/usr --sysconfdir=/etc CFLAGS=-O2 \
            NCURSES_LIBS="$(pkg-config --libs ncursesw)"
        ;;
    musl)
        prefix=$("$top/scripts/lib/musl-libraries") || return
        configure_port "$built" "$prefix" "$prefix/lib" CC=musl-gcc
        ;;
    i386)
        prefix=$("$top/scripts/lib/debian-root" i386)/usr || return
        configure_port "$built" "$prefix" "$prefix/lib/i386-linux-gnu" --host=i686-linux-gnu
        ;;
    arm64)
        prefix=$("$top/scripts/lib/debian-root" arm64)/usr || return
        configure_port "$built" "$prefix" "$prefix/lib/aarch64-linux-gnu" --host=aarch64-linux-gnu
        ;;
    esac
    make --silent --no-print-directory -j"$jobs" -C "$built" V=1 "$@" >/dev/null
}

# Reads lines like "unit: 12 passed, 0 failed", and prints their sum.
sum_counts() {
    awk '/^([a-z-]+: )?[0-9]+ passed, [0-9]+ failed(, [0-9]+ skipped)?$/ {
             for (i = 2; i <= NF; i++)
                 count[substr($i, 1, 1)] += $(i - 1)
         }
         END {
             printf "%d passed, %d failed", count["p"], count["f"]
             print count["s"] ? ", " count["s"] " skipped" : ""
         }'
}
