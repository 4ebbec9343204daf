#!/bin/sh
# Runs two make targets at once. The first prints as it goes, the second when both are done.
log=$(mktemp)
trap 'rm -f "$log"' EXIT
# Jobs in the background ignore Ctrl-C, so pass it on to this run's process group.
trap 'trap "" TERM; kill 0; exit 130' INT
make --no-print-directory "$2" >"$log" 2>&1 &
status=0
make --no-print-directory "$1" || status=1
wait $! || status=1
cat "$log"
exit $status
