#!/bin/sh
# Adds this bundle, where it lies now, to the user's application menu on Linux.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
menu="${XDG_DATA_HOME:-$HOME/.local/share}/applications"
mkdir -p "$menu"
{
    grep -v -e '^Exec=' -e '^Icon=' "$here/fidweave.desktop"
    printf 'Exec="%s/fidweave" %%F\nIcon=%s/fidweave.svg\n' "$(printf %s "$here" | sed 's/%/%%/g')" "$here"
} >"$menu/fidweave.desktop"
echo "Wrote $menu/fidweave.desktop"
