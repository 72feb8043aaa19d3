# Sourced by ./reproduce and ./check from the top of the checkout. It must run in macOS's bash 3.2.
# `set_up SPEC` makes .venv, installs SPEC at the pinned versions unless that is done, and activates it.

# Prints "wheels" if all pins have wheels for this interpreter, "compiler" if not, and nothing if it cannot
# run krigbench. tests/test_setup.py holds this to what really resolves.
support() {
    "$1" -c '
import platform, sys
if sys.version_info >= (3, 11):
    macos = int(platform.mac_ver()[0].split(".")[0] or 0)
    old_mac = 0 < macos < (14 if platform.machine() == "x86_64" else 15)
    print("wheels" if sys.version_info < ((3, 13) if old_mac else (3, 14)) else "compiler")
' 2>/dev/null || true
}

# The interpreter behind any links, shims and virtual environments.
real_python() {
    "$1" -c 'import os, sys; print(os.path.realpath(sys.executable))' 2>/dev/null
}

find_python() {
    local candidate wanted="Python 3.11, 3.12 or 3.13 (before macOS 15, take 3.11 or 3.12)"
    if [ -n "${PYTHON:-}" ]; then
        case $(support "$PYTHON") in
        wheels) ;;
        compiler) echo "Some packages have no wheels for $PYTHON, and need a compiler. Prefer $wanted." >&2 ;;
        *)
            echo "PYTHON is $PYTHON, which does not run or is too old. krigbench needs $wanted." >&2
            return 1
            ;;
        esac
        real_python "$PYTHON"
        return
    fi
    for candidate in .venv/bin/python python3 python3.13 python3.12 python3.11 python; do
        if [ "$(support "$candidate")" = wheels ]; then
            real_python "$candidate"
            return
        fi
    done
    echo "krigbench needs $wanted, but python3 is $(python3 --version 2>/dev/null || echo missing)." >&2
    echo "Install one, or name it in the variable PYTHON. See docs/install.md." >&2
    return 1
}

make_venv() {
    local python
    python=$(find_python) || return
    if [ "$(real_python .venv/bin/python)" != "$python" ] || ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
        [ ! -e .venv ] || echo "Replacing .venv with one made by $python" >&2
        "$python" -m venv --clear .venv
    fi
}

set_up() {
    local stamp
    # The folder is part of the stamp, because the package is installed by its path.
    stamp=".venv/installed-$({ cat pyproject.toml requirements.txt; echo "$1 $PWD"; } | cksum | tr ' ' -)"
    # A finished install is kept, unless its interpreter is gone or PYTHON names another.
    if [ ! -e "$stamp" ] || [ ! -x .venv/bin/python ] || [ -n "${PYTHON:-}" ]; then
        make_venv || return
    fi
    if [ ! -e "$stamp" ]; then
        echo "Installing into .venv" >&2
        # uv is several times quicker, but only pip reads a site's pip.conf.
        { .venv/bin/python -m pip install --quiet -c requirements.txt uv &&
            .venv/bin/python -m uv pip install --quiet --python .venv/bin/python -c requirements.txt -e "$1"; } ||
            .venv/bin/python -m pip install --quiet -c requirements.txt -e "$1" ||
            { echo "The install failed. docs/install.md lists the platforms that have wheels." >&2 && return 1; }
        touch "$stamp"
    fi
    # Hundreds of jobs import the same libraries. Caching those costs far less than compiling all of .venv.
    unset PYTHONDONTWRITEBYTECODE
    export PATH="$PWD/.venv/bin:$PATH"
}
