#!/bin/sh
# A worker that needs only curl. Start `optcensus serve`, then any number of: sh worker.sh URL
set -eu
url=${1:-http://127.0.0.1:8000}/v1/studies

post() {
    curl --silent --show-error --fail --retry 10 --retry-connrefused \
        --header 'Content-Type: application/json' --data "$2" "$url$1"
}

# Put your solver here. This one ends in one of three optima.
my_solver() {
    echo "optimum-$(($1 % 3))"
}

post "" '{"name": "shell", "stop": {"kind": "bound_reached", "unseen_mass": 0.05}}' >/dev/null
while :; do
    ticket=$(post /shell/tickets '{"count": 1}')
    case $ticket in *'"tickets":[]'*) break ;; esac
    run=$(echo "$ticket" | sed 's/.*"run":\([0-9]*\).*/\1/')
    seed=$(echo "$ticket" | sed 's/.*"seed":\([0-9]*\).*/\1/')
    post /shell/results "{\"run\": $run, \"optimum\": \"$(my_solver "$seed")\"}" >/dev/null
done
curl --silent --show-error --fail "$url/shell"
echo
