#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck disable=SC2034
#
# The documented recipe for rows over NBD with TLS, with three servers on the loopback address.

. "${0%/*}/lib/recipe.sh"

SERVERS=localhost SERVER=localhost ADDRESS=127.0.0.1

# on_row ROW COMMAND...
on_row() {
	local ROW=$1 PORT=$((10810 + $1)) EXPORTS=$TMP/row$1

	"${@:2}"
}

start_server() {
	rm -f "$EXPORTS.pid"
	recipe Server
	wait_until test -s "$EXPORTS.pid"
}

disks_are_closed() {
	[[ $(dmsetup info -c --noheadings -o open "td$((ROW * 3))" "td$((ROW * 3 + 2))") != *[1-9]* ]]
}

kill_server() {
	kill -KILL "$(<"$EXPORTS.pid")"
	rm "$EXPORTS.pid"
	wait_until disks_are_closed
}

disconnect_row() {
	local column

	for column in 0 1 2; do
		nbd-client -d /dev/nbd$((ROW * 3 + column))
	done
}

set_up_row() {
	local column

	mkdir "$EXPORTS"
	for column in 0 1 2; do
		ln -s "${DISKS[ROW * 3 + column]}" "$EXPORTS/$column"
	done
	start_server
	defer on_row "$ROW" kill_server
	recipe Client
	defer on_row "$ROW" disconnect_row
}

# The array is formatted on the disks themselves: reading them through TLS is slow to emulate.
a_server_is_killed() {
	local row

	DIR=$TMP
	make_disks 9 16M
	make_array raid5 3x3 32 98304 nosync
	stop_array
	(recipe Certificates)
	for row in 0 1 2; do
		on_row $row set_up_row
	done
	refuse nbd-client localhost 10810 /dev/nbd9 -name 0
	expect_match "$OUTPUT" 'returned by server'

	meshraid assemble vol /dev/nbd[0-8]
	defer meshraid stop vol
	put 1
	start_churn "${SPAN[@]}"
	on_row 1 kill_server
	wait_status health AAADDDAAA
	stop_churn
	put 2

	on_row 1 start_server
	on_row 1 recipe 'When a server is back' 1
	on_row 1 recipe Client
	reset_io
	on_row 1 recipe 'When a server is back' 2
	expect_status health AAAAAAAAA
	count_io 3,4,5
	expect "${IO[write_bytes]} > 0 && ${IO[write_bytes]} <= 3 << 20"
	fail_members 0,1,2
	holds 2
}

run_case "a killed server loses nothing, and its row catches up" a_server_is_killed
finish
