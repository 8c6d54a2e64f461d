# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Turns test logs into verdicts. Each verdict is a line of $LOGS/verdicts, so
# that any process can add one: passed cases, failed cases, seconds, name, log.

# record NAME PASSED FAILED SECONDS LOG
record() {
	local text

	printf '%s\t%s\t%s\t%s\t%s\n' "$2" "$3" "$4" "$1" "$5" >>"$LOGS/verdicts"
	if (($3 == 0)); then
		printf 'ok    %-36s %4d passed %5d s\n' "$1" "$2" "$4"
		return
	fi
	text=$(
		printf 'FAIL  %-36s %4d failed %5d s\n' "$1" "$3" "$4"
		{
			head -n -20 "$5" | grep -aE -m 10 '^(# )?not ok' || true
			tail -n 20 "$5"
		} | sed 's/^/      | /'
	)
	printf '%s\n' "$text"
}

# record_tap NAME SECONDS LOG PREFIX STATUS: counts the cases on lines that begin
# with PREFIX. A skipped case has failed. So has a test with a non-zero STATUS,
# with no cases, or with other than it planned.
record_tap() {
	local counts

	counts=$(awk -v prefix="$4" -v status="$5" '
		substr($0, 1, length(prefix)) != prefix { next }
		{ $0 = substr($0, length(prefix) + 1) }
		/^1\.\.[0-9]+/ { planned = substr($1, 4) + 0 }
		/^not ok / || (/^ok / && toupper($0) ~ /# SKIP/) { failed++; next }
		/^ok / { passed++ }
		END {
			if (!failed && (status || !passed || passed != planned))
				failed = 1
			print passed + 0, failed + 0
		}' "$3")
	record "$1" "${counts% *}" "${counts#* }" "$2" "$3"
}

summarise() {
	awk -F '\t' '
		{ passed += $1; failed += $2 }
		$2 { printf "failed: %s, see %s\n", $4, $5 }
		END { printf "%d passed, %d failed\n", passed, failed; exit failed || !passed }
	' "$LOGS/verdicts"
}
