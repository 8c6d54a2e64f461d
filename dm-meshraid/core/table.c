// SPDX-License-Identifier: GPL-2.0-only
/* Every refusal names the word at fault and what was expected. */
#include "table.h"

#define FIXED_WORDS	4U

const char *meshr_layout_name(enum meshr_layout layout)
{
	return layout == MESHR_RAID4 ? "raid4" : "raid5";
}

const char *meshr_policy_name(enum meshr_policy policy)
{
	return policy == MESHR_POLICY_BITMAP ? "bitmap" : "journal";
}

const char *meshr_switch_name(enum meshr_switch value)
{
	return value == MESHR_OFF ? "off" : "on";
}

bool meshr_parse_number(const char *text, u64 most, u64 *number)
{
	u64 value = 0;

	do {
		if (*text < '0' || *text > '9' || value > (~0ULL - 9) / 10)
			return false;
		value = value * 10 + (*text - '0');
	} while (*++text);

	*number = value;
	return value <= most;
}

static bool parse_u32(const char *text, u32 most, u32 *number)
{
	u64 value;

	if (!meshr_parse_number(text, most, &value))
		return false;
	*number = value;
	return true;
}

static bool parse_consistency(struct meshr_table *table, const char *text)
{
	table->policy = strcmp(text, "bitmap") ? MESHR_POLICY_JOURNAL : MESHR_POLICY_BITMAP;
	return !strcmp(text, meshr_policy_name(table->policy));
}

static bool parse_index(const struct meshr_table *table, const char *text, struct meshr_set *set)
{
	u32 index;

	if (!parse_u32(text, meshr_shape_members(&table->shape) - 1, &index))
		return false;
	meshr_set_add(set, index);
	return true;
}

static bool parse_rebuild(struct meshr_table *table, const char *text)
{
	return parse_index(table, text, &table->rebuild);
}

static bool parse_hold(struct meshr_table *table, const char *text)
{
	return parse_index(table, text, &table->hold);
}

static bool parse_force(struct meshr_table *table, const char *text)
{
	return meshr_parse_number(text, ~0ULL, &table->force) && table->force;
}

static int hex_digit(char c)
{
	if (c >= '0' && c <= '9')
		return c - '0';
	c |= 'a' - 'A';
	return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

static bool parse_byte(const char *text, u8 *byte)
{
	if (hex_digit(text[0]) < 0 || hex_digit(text[1]) < 0)
		return false;
	*byte = hex_digit(text[0]) << 4 | hex_digit(text[1]);
	return true;
}

static bool parse_uuid(struct meshr_table *table, const char *text)
{
	for (unsigned int i = 0; i < MESHR_UUID_BYTES; i++, text += 2) {
		if ((i == 4 || i == 6 || i == 8 || i == 10) && *text++ != '-')
			return false;
		if (!parse_byte(text, &table->uuid[i]))
			return false;
	}
	table->has_uuid = true;
	return !*text;
}

bool meshr_parse_host(const char *text, u8 host[MESHR_HOST_BYTES])
{
	for (unsigned int i = 0; i < MESHR_HOST_BYTES; i++, text += 2)
		if (!parse_byte(text, &host[i]))
			return false;
	return !*text;
}

struct meshr_host_text meshr_host_text(const u8 host[MESHR_HOST_BYTES])
{
	struct meshr_host_text out;

	for (unsigned int i = 0; i < MESHR_HOST_BYTES; i++)
		snprintf(out.text + 2 * i, 3, "%02x", host[i]);
	return out;
}

static bool parse_host(struct meshr_table *table, const char *text)
{
	table->has_host = true;
	return !strcmp(text, "none") || meshr_parse_host(text, table->owner.host);
}

static bool parse_host_name(struct meshr_table *table, const char *text)
{
	if (!meshr_is_word(text, MESHR_HOST_NAME_BYTES))
		return false;
	memcpy(table->owner.name, text, strlen(text));
	return true;
}

static bool parse_heartbeat(struct meshr_table *table, const char *text)
{
	table->has_heartbeat = true;
	return !strcmp(text, "off") ||
	       (parse_u32(text, MESHR_MAX_HEARTBEAT, &table->owner.heartbeat) &&
		table->owner.heartbeat);
}

static bool parse_block_size(struct meshr_table *table, const char *text)
{
	return parse_u32(text, MESHR_MIN_UNIT * MESHR_SECTOR, &table->block_bytes) &&
	       table->block_bytes >= MESHR_SECTOR && meshr_is_power_of_2(table->block_bytes);
}

static bool parse_min_rate(struct meshr_table *table, const char *text)
{
	table->has_min_rate = true;
	return parse_u32(text, MESHR_MAX_RATE, &table->min_rate);
}

static bool parse_max_rate(struct meshr_table *table, const char *text)
{
	table->has_max_rate = true;
	return parse_u32(text, MESHR_MAX_RATE, &table->max_rate);
}

static bool parse_race(struct meshr_table *table, const char *text)
{
	table->has_race = true;
	return !strcmp(text, "off") ||
	       (parse_u32(text, MESHR_MAX_RACE_MS, &table->race_ms) && table->race_ms);
}

static bool parse_used_map(struct meshr_table *table, const char *text)
{
	table->no_used_map = !strcmp(text, "off");
	return table->no_used_map ||
	       (parse_u32(text, MESHR_MAX_GRAIN_STRIPES, &table->grain_stripes) &&
		meshr_is_power_of_2(table->grain_stripes));
}

static bool parse_switch(const char *text, enum meshr_switch *value)
{
	*value = strcmp(text, "off") ? MESHR_ON : MESHR_OFF;
	return !strcmp(text, meshr_switch_name(*value));
}

static bool parse_passdown(struct meshr_table *table, const char *text)
{
	return parse_switch(text, &table->passdown);
}

static bool parse_verify(struct meshr_table *table, const char *text)
{
	return parse_switch(text, &table->verify);
}

static const struct table_option {
	const char *name;
	bool (*parse)(struct meshr_table *table, const char *text);
	const char *expected;
	bool repeats;
} options[] = {
	{ "consistency", parse_consistency, "journal or bitmap", false },
	{ "rebuild", parse_rebuild, "the index of a member", true },
	{ "hold", parse_hold, "the index of a member", true },
	{ "force", parse_force, "the generation that the refusal gave", false },
	{ "uuid", parse_uuid, "a UUID of 8-4-4-4-12 hex digits", false },
	{ "block_size", parse_block_size, "512, 1024, 2048 or 4096", false },
	{ "min_recovery_rate", parse_min_rate, "a number of KiB/s", false },
	{ "max_recovery_rate", parse_max_rate, "a number of KiB/s", false },
	{ "race_reads", parse_race, "1 to 600000 milliseconds, or off", false },
	{ "used_map", parse_used_map, "off, or a power of two up to 65536", false },
	{ "discard_passdown", parse_passdown, "on or off", false },
	{ "verify", parse_verify, "on or off", false },
	{ "host", parse_host, "32 hex digits, or none", false },
	{ "host_name", parse_host_name, "up to 63 ASCII characters", false },
	{ "heartbeat", parse_heartbeat, "1 to 60 seconds, or off", false },
	{}
};

/* The options that have no value. */
static bool parse_flag(struct meshr_table *table, const char *word)
{
	if (!strcmp(word, "nosync"))
		table->nosync = true;
	else if (!strcmp(word, "upgrade"))
		table->upgrade = true;
	else if (!strcmp(word, "grow"))
		table->grow = true;
	else if (!strcmp(word, "reshape"))
		table->reshape = true;
	else if (!strcmp(word, "adopt"))
		table->adopt = true;
	else
		return false;
	return true;
}

#define refuse(error, ...)	(snprintf(error, MESHR_TABLE_ERROR, __VA_ARGS__), false)

/* @word is the place of the two values, of which so many are @left. */
static bool parse_replace(struct meshr_table *table, char *const *argv, unsigned int word,
			  unsigned int left, char *error)
{
	u32 member;

	if (left < 2 || !parse_u32(argv[word], meshr_shape_members(&table->shape) - 1, &member))
		return refuse(error, "option %s needs the index of a member, and a device",
			      "replace");
	for (unsigned int i = 0; i < table->heirs; i++)
		if (table->heir[i].member == member)
			return refuse(error, "option replace names member %u twice", member);
	if (table->heirs == MESHR_MOST_HEIRS)
		return refuse(error, "at most %u members can be replaced at once", MESHR_MOST_HEIRS);
	table->heir[table->heirs++] = (struct meshr_heir_word){ member, word + 1 };
	return true;
}

static bool parse_options(struct meshr_table *table, char *const *argv, char *error)
{
	char *const *word = argv + FIXED_WORDS, *const *end = argv + table->first_member;
	unsigned int seen = 0;

	for (; word < end; word++) {
		const struct table_option *option = options;

		if (parse_flag(table, *word))
			continue;
		if (!strcmp(*word, "replace")) {
			if (!parse_replace(table, argv, word + 1 - argv, end - word - 1, error))
				return false;
			word += 2;
			continue;
		}
		while (option->name && strcmp(option->name, *word))
			option++;
		if (!option->name)
			return refuse(error, "unknown option '%.40s'", *word);
		if (seen & 1U << (option - options) && !option->repeats)
			return refuse(error, "option %s is given twice", option->name);
		seen |= 1U << (option - options);
		if (++word == end)
			return refuse(error, "option %s needs a value: %s", option->name,
				      option->expected);
		if (!option->parse(table, *word))
			return refuse(error, "option %s needs %s, not '%.40s'", option->name,
				      option->expected, *word);
	}
	if (table->upgrade && table->no_used_map)
		return refuse(error, "option upgrade adds the used map, so it cannot go with %s",
			      "used_map off");
	if (*table->owner.name && !meshr_is_host(table->owner.host))
		return refuse(error, "option %s needs the option host, with an ID", "host_name");
	return true;
}

static bool parse_geometry(struct meshr_table *table, char *const *argv, char *error)
{
	const char *problem;

	table->layout = strcmp(argv[0], "raid4") ? MESHR_RAID5 : MESHR_RAID4;
	if (strcmp(argv[0], meshr_layout_name(table->layout)))
		return refuse(error, "the layout must be raid4 or raid5, not '%.40s'", argv[0]);

	problem = meshr_shape_parse(argv[1], &table->shape);
	if (problem)
		return refuse(error, "%s: '%.40s'", problem, argv[1]);

	parse_u32(argv[2], ~0U, &table->chunk);
	problem = meshr_chunk_check(table->chunk);
	if (problem)
		return refuse(error, "%s: '%.40s'", problem, argv[2]);
	return true;
}

bool meshr_table_parse(struct meshr_table *table, unsigned int argc, char *const *argv,
		       char error[MESHR_TABLE_ERROR])
{
	unsigned int members;
	u32 words;

	*table = (struct meshr_table){ .min_rate = MESHR_DEFAULT_MIN_RATE };
	if (argc < FIXED_WORDS)
		return refuse(error, "too few arguments: expected %s",
			      "<layout> <shape> <chunk> <#option_words> [<option>...] <member>...");
	if (!parse_geometry(table, argv, error))
		return false;
	if (!parse_u32(argv[3], argc - FIXED_WORDS, &words))
		return refuse(error, "the number of option words must be 0 to %u, not '%.40s'",
			      argc - FIXED_WORDS, argv[3]);

	table->first_member = FIXED_WORDS + words;
	if (!parse_options(table, argv, error))
		return false;

	members = meshr_shape_members(&table->shape);
	if (argc - table->first_member != members)
		return refuse(error, "shape %.20s needs %u members, but %u are given", argv[1],
			      members, argc - table->first_member);
	return true;
}
