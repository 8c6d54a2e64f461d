#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Failures, replacements, scrubs, suspends, reloads and power cuts in random order, under a load
# that is checked against a model: 20 seconds in all, or half an hour. See tests/rig/crash/soak.c.

. "${0%/*}/lib/base.sh"
. "${0%/*}/lib/rig.sh"

EACH=$(pick 6 600)

soak() {
	run_rig soak "$@" --seconds "$EACH" --cuts 1
}

run_case "3x3, raid5" soak raid5 3x3 journal 512/4096
run_case "2x3, raid4, bitmap first" soak raid4 2x3 bitmap 512/512 --chunk 64K --member-data 3M
run_case "2x3x3, raid5" soak raid5 2x3x3 journal 4096/4096 --chunk 4K --member-data 512K
finish
