// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "lib/system/text.h"
#include "lib/system/util.h"

#define DIGITS "0123456789"
#define UNITS "KMGTPE"
#define LONGEST_WORD 32

bool parse_number(const char *text, uint64_t *number)
{
	if (!*text || text[strspn(text, DIGITS)])
		return false;
	errno = 0;
	*number = strtoull(text, NULL, 10);
	return !errno;
}

/* The unit's power of two, or -1. */
static int unit_shift(const char *unit)
{
	const char *letter;

	if (!*unit || !strcasecmp(unit, "B"))
		return 0;
	letter = strchr(UNITS, toupper((unsigned char)*unit++));
	if (!letter)
		return -1;
	if (*unit && strcasecmp(unit, "B") && strcasecmp(unit, "i") && strcasecmp(unit, "iB"))
		return -1;
	return 10 * (letter - UNITS + 1);
}

static bool parse_amount(const char *text, bool may_be_decimal, uint64_t *bytes)
{
	const char *unit = text + strspn(text, DIGITS);
	double value;
	int shift;

	if (unit == text)
		return false;
	if (*unit == '.')
		unit += 1 + strspn(unit + 1, DIGITS);
	unit += strspn(unit, " ");
	shift = unit_shift(unit);
	if (shift < 0)
		return false;
	value = strtod(text, NULL);
	for (; shift; shift -= 10)
		value *= may_be_decimal && !strcasecmp(unit + 1, "B") ? 1000 : 1024;
	if (value >= 0x1p63)
		return false;
	*bytes = value;
	return true;
}

bool parse_size(const char *text, uint64_t *bytes)
{
	return parse_amount(text, false, bytes);
}

bool parse_disk_size(const char *text, uint64_t *bytes)
{
	return parse_amount(text, true, bytes);
}

struct short_text size_text(uint64_t bytes)
{
	struct short_text out;
	int unit = 0;

	while (UNITS[unit] && bytes >> 10 * (unit + 1))
		unit++;
	if (!unit)
		snprintf(out.text, sizeof(out.text), "%u bytes", (unsigned int)bytes);
	else
		snprintf(out.text, sizeof(out.text), "%.*f %ciB", bytes % (1ULL << 10 * unit) != 0,
			 (double)bytes / (1ULL << 10 * unit), UNITS[unit - 1]);
	return out;
}

struct short_text duration_text(double seconds)
{
	unsigned int whole = MIN(seconds + 0.5, 1e9);
	struct short_text out;

	if (whole < 60)
		snprintf(out.text, sizeof(out.text), "%u s", whole);
	else if (whole < 3600)
		snprintf(out.text, sizeof(out.text), "%u min %02u s", whole / 60, whole % 60);
	else
		snprintf(out.text, sizeof(out.text), "%u h %02u min", whole / 3600, whole / 60 % 60);
	return out;
}

struct short_text date_text(uint64_t seconds)
{
	struct short_text out = { "an unknown time" };
	time_t when = seconds;
	struct tm parts;

	if (localtime_r(&when, &parts))
		strftime(out.text, sizeof(out.text), "%F %T", &parts);
	return out;
}

/* The length of the UTF-8 character at @text, or 0 if there is none. */
static int decode_utf8(const unsigned char *text, uint32_t *code)
{
	static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	int length = *text >= 0xf0 ? 4 : *text >= 0xe0 ? 3 : 2;

	*code = *text;
	if (*text < 0x80)
		return 1;
	if (*text < 0xc0 || *text > 0xf4)
		return 0;
	*code &= 0x7f >> length;
	for (int i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (text[i] & 0x3f);
	}
	if (*code < least[length] || *code > 0x10ffff || (*code >= 0xd800 && *code < 0xe000))
		return 0;
	return length;
}

static bool is_control(uint32_t code, const char *keep)
{
	return (code < 0x20 && !strchr(keep, code)) || (code >= 0x7f && code < 0xa0);
}

/* With @keep, for a terminal; without, for JSON and metrics. */
static char *clean_copy(const char *text, const char *keep)
{
	const unsigned char *in = (const unsigned char *)text;
	char *copy = xcalloc(strlen(text) + 1, 4), *out = copy;

	while (*in) {
		uint32_t code;
		int length = decode_utf8(in, &code);

		if (length && !(keep && is_control(code, keep))) {
			out = mempcpy(out, in, length);
			in += length;
		} else {
			out += keep ? sprintf(out, "\\x%02x", *in) : sprintf(out, "\ufffd");
			in++;
		}
	}
	return copy;
}

char *text_escaped(const char *text, const char *keep)
{
	return clean_copy(text, keep);
}

char *text_utf8(const char *text)
{
	return clean_copy(text, NULL);
}

/* Insertions, deletions, changes and swaps of neighbours. @b is in lower case. */
static unsigned int edit_distance(const char *a, size_t na, const char *b, size_t nb)
{
	unsigned int d[LONGEST_WORD + 1][LONGEST_WORD + 1];

	for (size_t i = 0; i <= na; i++) {
		for (size_t j = 0; j <= nb; j++) {
			if (!i || !j) {
				d[i][j] = i + j;
				continue;
			}
			d[i][j] = d[i - 1][j - 1] + (tolower((unsigned char)a[i - 1]) != b[j - 1]);
			d[i][j] = MIN(d[i][j], MIN(d[i - 1][j], d[i][j - 1]) + 1);
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				d[i][j] = MIN(d[i][j], d[i - 2][j - 2] + 1);
		}
	}
	return d[na][nb];
}

void suggest(struct suggestion *best, const char *word)
{
	size_t typed = strlen(best->typed), known = strlen(word);
	unsigned int distance;

	if (!typed || typed > LONGEST_WORD || known > LONGEST_WORD)
		return;
	distance = edit_distance(best->typed, typed, word, known);
	if (typed >= 3 && !strncasecmp(best->typed, word, typed))
		distance = MIN(distance, 1);
	if (distance > (typed > 4 ? 2 : 1) || (best->word && distance >= best->distance))
		return;
	best->word = word;
	best->distance = distance;
}
