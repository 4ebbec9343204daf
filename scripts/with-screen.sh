#!/bin/sh
# Runs a command, on a virtual screen if there is no real one: ParaView aborts without.
if [ -z "${DISPLAY:-}" ] && command -v xvfb-run >/dev/null; then
    # -noreset: else it refuses connections for a moment each time its last window closes.
    exec xvfb-run --auto-servernum --server-args="-screen 0 1600x1000x24 -noreset" "$@"
fi
exec "$@"
