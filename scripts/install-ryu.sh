#!/bin/sh
# Build an environment with stock Ryu 4.34 in VENV/ryu, on top of the packages of VENV.
set -eu
python=$1/bin/python
ryu=$1/ryu
packages='import sysconfig; print(sysconfig.get_path("purelib"))'

if ! "$python" -c 'import sys; sys.exit(sys.version_info >= (3, 12))'; then
    echo "Ryu 4.34 does not build on Python 3.12 or newer, so its environment is left out." >&2
    exit 0
fi
"$python" -m venv --clear --without-pip "$ryu"
site=$("$ryu/bin/python" -c "$packages")
"$python" -c 'import sysconfig
print("import site; site.addsitedir(%r)" % sysconfig.get_path("purelib"))' >"$site/survnet.pth"

install() {
    "$ryu/bin/python" -m pip install --quiet --disable-pip-version-check --no-warn-conflicts "$@"
}

# Ryu's build calls a function that setuptools 58 dropped.
install --ignore-installed --no-deps 'setuptools<58' 'wheel<0.46'
install --no-build-isolation --no-compile ryu==4.34

# Ryu imports a name that eventlet has dropped, for a web server that survnet does not use.
echo 'import sys; any(word.endswith("ryu-manager") for word in sys.orig_argv[:2])' \
    'and setattr(__import__("eventlet.wsgi").wsgi, "ALREADY_HANDLED", object())' >"$site/with_ryu.pth"
"$ryu/bin/ryu-manager" --version
