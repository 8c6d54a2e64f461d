# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# For tests of an array that has a fault layer.

# shellcheck source=tests/selftests/lib/base.sh
. "${0%/*}/lib/base.sh"

# The part of the volume that these tests use: every member has each role in it.
SPAN=(--length 576K)

# make_layered DEVICE...: a 3x3 array whose span holds seed 1.
make_layered() {
	meshraid create "$ARRAY" --mesh 3x3 --chunk 16K --assume-zeroed --fault-layer "$@"
	put 1
}

put() {
	seeded-io write "$VOL" "$1" "${SPAN[@]}"
}

holds() {
	seeded-io check "$VOL" "$1" "${SPAN[@]}"
}

fault() {
	meshraid fault "$ARRAY" "$@"
}

# make_second_paths: sets PAIRS to HPATH,VPATH for each of the nine disks of 16M.
make_second_paths() {
	local i spec=''

	PAIRS=()
	for i in {0..8}; do
		spec+="h$i,,,rw,0 32768 linear ${DISKS[i]} 0;v$i,,,rw,0 32768 linear ${DISKS[i]} 0;"
		PAIRS+=("/dev/mapper/h$i,/dev/mapper/v$i")
	done
	dmsetup create --concise "${spec%;}"
}
