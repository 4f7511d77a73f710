#!/bin/sh
# Install the Debian packages that survnet needs and this machine lacks.
set -eu
python=${1:-python3}
PATH=$PATH:/usr/sbin:/sbin
missing=""

need() {
    command -v "$1" >/dev/null || missing="$missing $2"
}

need mnexec mininet
need ovs-vswitchd openvswitch-switch
need ip iproute2
need ifconfig net-tools
need ethtool ethtool
need ping iputils-ping
need iperf3 iperf3
need tcpdump tcpdump
need unshare util-linux
need mount mount
need git git
if [ "${2:-}" = tests ]; then
    need chromium chromium
    need chromedriver chromium-driver
fi
"$python" -c 'import ensurepip, venv' 2>/dev/null || missing="$missing python3 python3-venv"

if [ -n "$missing" ]; then
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian or Ubuntu. Install the equivalents of:$missing" >&2
        exit 3
    fi
    sudo=""
    [ "$(id -u)" = 0 ] || sudo=sudo
    echo "Installing:$missing" >&2
    $sudo apt-get update -qq
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
fi

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "survnet needs Python 3.11 or newer. Name one, as in: make demo PYTHON=python3.12" >&2
    exit 3
fi
