// SPDX-License-Identifier: GPL-2.0-only
/* The parser of table lines. */
#include "core/table.h"
#include "tap.h"

#define MAX_WORDS	40
#define UUID		"00112233-4455-6677-8899-aAbBcCdDeEfF"
#define EVERY_OPTION	"raid4 2x2 2048 28 nosync consistency bitmap rebuild 3 rebuild 0 force 7 " \
			"uuid " UUID " block_size 4096 min_recovery_rate 1 max_recovery_rate 2 " \
			"race_reads 10 hold 1 upgrade used_map 4 discard_passdown off " \
			"verify on a b - c,d"

static struct meshr_table table;
static char error[MESHR_TABLE_ERROR];
static unsigned int word_count;

/* Each word and the list are allocated alone, so that reading past any end is caught. */
static bool parse(const char *line)
{
	char *words[MAX_WORDS], *copy = strdup(line), **list;
	bool accepted;

	context("'%s'", line);
	word_count = 0;
	for (char *word = strtok(copy, " "); word && word_count < MAX_WORDS; word = strtok(NULL, " "))
		words[word_count++] = strdup(word);
	list = memcpy(malloc(word_count * sizeof(*list)), words, word_count * sizeof(*list));
	error[0] = '\0';
	accepted = meshr_table_parse(&table, word_count, list, error);
	for (unsigned int i = 0; i < word_count; i++)
		free(words[i]);
	free(list);
	free(copy);
	return accepted;
}

static void defaults(void)
{
	check(parse("raid5 3 8 0 a b c"));
	check(table.layout == MESHR_RAID5 && table.shape.axes == 1 && table.chunk == 8);
	check(!table.nosync && !table.has_uuid && !table.policy && !table.force);
	check(!table.block_bytes && !table.max_rate && !table.race_ms);
	check(!table.verify && !table.has_min_rate && !table.has_max_rate && !table.has_race);
	check(meshr_set_empty(&table.rebuild));
	check_eq(table.min_rate, 10240);
	check_eq(table.first_member, 4);
}

static void every_option(void)
{
	check(parse(EVERY_OPTION));
	check(table.layout == MESHR_RAID4 && table.chunk == 2048 && table.nosync);
	check_eq(table.policy, MESHR_POLICY_BITMAP);
	check_eq(table.rebuild.word[0], 9);
	check_eq(table.hold.word[0], 2);
	check_eq(table.force, 7);
	check(table.has_uuid);
	for (unsigned int i = 0; i < MESHR_UUID_BYTES; i++)
		check_eq(table.uuid[i], 0x11 * i);
	check_eq(table.block_bytes, 4096);
	check(table.min_rate == 1 && table.max_rate == 2 && table.race_ms == 10);
	check(table.upgrade && table.grain_stripes == 4 && table.passdown == MESHR_OFF);
	check(table.verify == MESHR_ON && table.has_min_rate && table.has_max_rate);
	check_eq(table.first_member, 32);
	check(parse("raid5 3 8 2 race_reads off a b c") && table.has_race && !table.race_ms);
	check(parse("raid5 3 8 8 grow replace 2 x reshape replace 0 y a b c") && table.heirs == 2);
	check(table.grow && table.reshape && table.heir[1].member == 0 && table.heir[1].word == 11);
}

static void refusals(void)
{
	static const char * const bad[][2] = {
		{ "", "too few" },
		{ "raid4 2 8", "too few" },
		{ "raid6 2 8 0 a b", "layout" },
		{ "raid4 1x2 8 0 a b", "shape" },
		{ "raid4 2 24 0 a b", "chunk" },
		{ "raid4 2 8 2 replace 0 a b", "and a device" },
		{ "raid4 2 8 3 replace 2 x a b", "index" },
		{ "raid4 2 8 6 replace 1 x replace 1 y a b", "twice" },
		{ "raid4 2 4294967304 0 a b", "chunk" },
		{ "raid4 2 18446744073709551624 0 a b", "chunk" },
		{ "raid4 2 8 3 a b", "option words" },
		{ "raid4 2 8 -1 a b", "option words" },
		{ "raid4 2 8 0 a", "needs 2 members, but 1" },
		{ "raid4 2 8 0 a b c", "needs 2 members, but 3" },
		{ "raid4 2 8 1 sync a b", "unknown option 'sync'" },
		{ "raid4 2 8 1 rebuild a b", "rebuild needs a value" },
		{ "raid4 2 8 2 rebuild 2 a b", "rebuild" },
		{ "raid4 2 8 2 consistency none a b", "journal or bitmap" },
		{ "raid4 2 8 4 force 1 force 1 a b", "twice" },
		{ "raid4 2 8 2 force 0 a b", "force" },
		{ "raid4 2 8 2 uuid 00112233-4455 a b", "UUID" },
		{ "raid4 2 8 2 uuid " UUID "0 a b", "UUID" },
		{ "raid4 2 8 2 block_size 256 a b", "block_size" },
		{ "raid4 2 8 2 block_size 1536 a b", "block_size" },
		{ "raid4 2 8 2 block_size 8192 a b", "block_size" },
		{ "raid4 2 8 2 max_recovery_rate 1M a b", "KiB/s" },
		{ "raid4 2 8 2 race_reads 0 a b", "milliseconds" },
		{ "raid4 2 8 2 used_map 3 a b", "power of two" },
		{ "raid4 2 8 2 used_map 0 a b", "power of two" },
		{ "raid4 2 8 2 discard_passdown no a b", "on or off" },
		{ "raid4 2 8 3 used_map off upgrade a b", "cannot go with" },
	};

	for (unsigned int i = 0; i < COUNT_OF(bad); i++) {
		check(!parse(bad[i][0]));
		check(strstr(error, bad[i][1]));
	}
}

static void mutate(char *line, size_t room)
{
	static const char * const pieces[] = {
		"", " ", "x", "-", "0", "1", "9", "512", "4294967296", "99999999999999999999", "%n",
		" rebuild ", " uuid ", " nosync ", "\377",
	};
	const char *piece = one_in(3) ? "" : pieces[below(COUNT_OF(pieces))];
	size_t at = below(strlen(line) + 1), cut = below(one_in(8) ? room : 3);
	char *rest = strdup(line + MIN(at + cut, strlen(line)));

	snprintf(line + at, room - at, "%s%s", piece, rest);
	free(rest);
}

static void fuzz(void)
{
	unsigned int accepted = 0, members;
	char line[300];

	for (unsigned int n = 0; n < rounds(30000); n++) {
		strcpy(line, one_in(2) ? EVERY_OPTION : "raid5 2x3 64 2 rebuild 5 a b c d e f");
		for (unsigned int i = 1 + below(3); i; i--)
			mutate(line, sizeof(line));
		if (!parse(line)) {
			check(error[0]);
			continue;
		}
		accepted++;
		check(!meshr_shape_check(&table.shape) && !meshr_chunk_check(table.chunk));
		members = meshr_shape_members(&table.shape);
		check_eq(table.first_member + members, word_count);
		check_eq(meshr_set_next(&table.hold, members), MESHR_MAX_MEMBERS);
		check_eq(meshr_set_next(&table.rebuild, members), MESHR_MAX_MEMBERS);
	}
	check(accepted);
}

int main(void)
{
	run_case("a table without options gets the defaults", defaults);
	run_case("every option is read", every_option);
	run_case("a malformed table is refused with its cause", refusals);
	run_case("a fuzzed table is refused with a message, or is sound", fuzz);
	return finish();
}
