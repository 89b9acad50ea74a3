#!/usr/bin/env bash
# The run folders and plugins of the first release must still work. They are kept beside the project.
set -euo pipefail
check=../shared/release_1/check
if [[ ! -x $check ]]; then
    echo "skipped: $check is absent"
    exit 77
fi
exec "$check" "$1"
