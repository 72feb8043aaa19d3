# Sourced by ./reproduce and ./check from the top of the checkout.
# `set_up SPEC` makes .venv, installs SPEC at the pinned versions unless that is done, and activates it.

find_python() {
    local candidate
    for candidate in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "krigbench needs Python 3.11 or later. Install it, or name it in the variable PYTHON." >&2
    return 1
}

set_up() {
    local python stamp
    # The folder is part of the stamp, because the package is installed by its path.
    stamp=".venv/installed-$({ cat pyproject.toml requirements.txt; echo "$1 $PWD"; } | cksum | tr ' ' -)"
    if [ ! -e "$stamp" ]; then
        echo "Installing into .venv" >&2
        python=$(find_python)
        .venv/bin/python -m pip --version >/dev/null 2>&1 || "$python" -m venv --clear .venv
        # uv is several times quicker, but only pip reads a site's pip.conf.
        { .venv/bin/python -m pip install --quiet -c requirements.txt uv &&
            .venv/bin/python -m uv pip install --quiet --python .venv/bin/python -c requirements.txt -e "$1"; } ||
            .venv/bin/python -m pip install --quiet -c requirements.txt -e "$1"
        touch "$stamp"
    fi
    # Hundreds of jobs import the same libraries. Caching those costs far less than compiling all of .venv.
    unset PYTHONDONTWRITEBYTECODE
    export PATH="$PWD/.venv/bin:$PATH"
}
