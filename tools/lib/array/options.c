// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <uuid.h>

#include "lib/array/options.h"
#include "lib/system/message.h"
#include "lib/system/text.h"
#include "lib/system/util.h"

#define TIMES_SIGN "\u00d7"
#define NAME_PUNCTUATION "#+-.:=@_"

#define DEFAULT_HEARTBEAT 2

/* Leaves room for the suffixes of the fault layer. */
#define LONGEST_NAME 96

int parse_mesh(const char *text, struct meshr_shape *shape)
{
	autofree char *plain = xstrdup(text);
	const char *problem;
	char *out = plain;

	for (const char *in = text; *in; in++) {
		if (!strncmp(in, TIMES_SIGN, 2)) {
			*out++ = 'x';
			in++;
		} else if (*in == 'X' || *in == '*') {
			*out++ = 'x';
		} else if (*in != ' ' || (out > plain && isdigit(out[-1]) && isdigit(in[1]))) {
			*out++ = *in;
		}
	}
	*out = '\0';
	problem = meshr_shape_parse(plain, shape);
	return problem ? fail("--mesh '%s': %s", text, problem) : 0;
}

struct shape_text shape_text(const struct meshr_shape *shape)
{
	struct shape_text out = {};

	meshr_shape_print(shape, out.text);
	return out;
}

int parse_layout(const char *text, enum meshr_layout *layout)
{
	const char *level = strncasecmp(text, "raid", 4) ? text : text + 4;

	if (strcmp(level, "4") && strcmp(level, "5"))
		return fail("the layout must be raid4 or raid5, not '%s'", text);
	*layout = *level == '4' ? MESHR_RAID4 : MESHR_RAID5;
	return 0;
}

int parse_chunk(const char *text, u32 *sectors)
{
	uint64_t bytes;

	if (!parse_size(text, &bytes))
		return fail("--chunk '%s' is not a size such as 64K", text);
	if (bytes % MESHR_SECTOR == 0 && !meshr_chunk_check(bytes / MESHR_SECTOR)) {
		*sectors = bytes / MESHR_SECTOR;
		return 0;
	}
	if (parse_number(text, &bytes) && bytes <= MESHR_MAX_CHUNK && !meshr_chunk_check(2 * bytes))
		return fail("--chunk %s has no unit; did you mean %sK?", text, text);
	return fail("the chunk must be a power of two from 4K to 1M, not '%s'", text);
}

int parse_policy(const char *text, enum meshr_policy *policy)
{
	*policy = strcasecmp(text, "bitmap") ? MESHR_POLICY_JOURNAL : MESHR_POLICY_BITMAP;
	if (strcasecmp(text, meshr_policy_name(*policy)))
		return fail("the consistency must be journal or bitmap, not '%s'", text);
	return 0;
}

int parse_switch(const char *what, const char *text, enum meshr_switch *value)
{
	*value = strcasecmp(text, "off") ? MESHR_ON : MESHR_OFF;
	if (strcasecmp(text, meshr_switch_name(*value)))
		return fail("%s must be on or off, not '%s'", what, text);
	return 0;
}

int parse_block_size(const char *text, u32 *bytes)
{
	uint64_t size;

	if (!parse_size(text, &size) || !meshr_is_power_of_2(size) || size < 512 || size > 4096)
		return fail("the block size must be 512, 1024, 2048 or 4096, not '%s'", text);
	*bytes = size;
	return 0;
}

int parse_race_reads(const char *what, const char *text, struct meshr_table *table)
{
	char *unit;
	unsigned long value = strtoul(text, &unit, 10);

	if (strcasecmp(text, "off") &&
	    (!isdigit(*text) || (*unit && strcmp(unit, "ms")) || !value || value > MESHR_MAX_RACE_MS))
		return fail("%s needs 1 to %u milliseconds, or off, not '%s'", what, MESHR_MAX_RACE_MS,
			    text);
	table->has_race = true;
	table->race_ms = value;
	return 0;
}

int parse_heartbeat(const char *what, const char *text, struct meshr_table *table)
{
	uint64_t seconds = strcasecmp(text, "on") ? 0 : DEFAULT_HEARTBEAT;

	if (!seconds && strcasecmp(text, "off") &&
	    (!parse_number(text, &seconds) || !seconds || seconds > MESHR_MAX_HEARTBEAT))
		return fail("%s needs on, off, or 1 to %u seconds, not '%s'", what, MESHR_MAX_HEARTBEAT,
			    text);
	table->has_heartbeat = true;
	table->owner.heartbeat = seconds;
	return 0;
}

int parse_rate(const char *what, const char *text, u32 *kib)
{
	autofree char *size = xstrdup(text);
	char *slash = strrchr(size, '/');
	uint64_t value;

	if (slash && !strcmp(slash, "/s"))
		*slash = '\0';
	if (!parse_number(text, &value)) {
		if (!parse_size(size, &value) || (value && value < 1024))
			return fail("%s needs KiB a second, or a size such as 50M, not '%s'", what, text);
		value /= 1024;
	}
	if (value > MESHR_MAX_RATE)
		return fail("%s can be at most %u KiB a second, not '%s'", what, MESHR_MAX_RATE, text);
	*kib = value;
	return 0;
}

int parse_uuid(const char *text, u8 uuid[MESHR_UUID_BYTES])
{
	unsigned int digits = 0;
	const char *at;

	for (at = text; *at; at++) {
		if (*at == '-' || *at == ':')
			continue;
		if (!isxdigit(*at) || digits == 2 * MESHR_UUID_BYTES)
			break;
		uuid[digits / 2] = (digits % 2 ? uuid[digits / 2] << 4 : 0) |
				   (isdigit(*at) ? *at - '0' : tolower(*at) - 'a' + 10);
		digits++;
	}
	if (*at || digits != 2 * MESHR_UUID_BYTES)
		return fail("'%s' is not a UUID of 32 hex digits; 'meshraid examine' shows it", text);
	return 0;
}

struct uuid_text uuid_text(const u8 uuid[MESHR_UUID_BYTES])
{
	struct uuid_text out;

	uuid_unparse_lower(uuid, out.text);
	return out;
}

bool name_is_valid(const char *name)
{
	if (!*name || *name == '-' || *name == '.' || strlen(name) > LONGEST_NAME ||
	    !strcmp(name, "control"))
		return false;
	for (; *name; name++)
		if (!isalnum(*name) && !strchr(NAME_PUNCTUATION, *name))
			return false;
	return true;
}

int check_name(const char *name)
{
	if (name_is_valid(name))
		return 0;
	if (strchr(name, '/'))
		return fail("'%s' is a path; the array's name comes first, as in 'vol'", name);
	return fail("'%s' cannot name an array: use up to %d ASCII letters, digits and %s, not starting with - or .",
		    name, LONGEST_NAME, NAME_PUNCTUATION);
}
