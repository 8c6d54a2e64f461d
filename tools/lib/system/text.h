/* SPDX-License-Identifier: GPL-2.0-only */
/* Text as people type and read it. Nothing here prints. */
#ifndef MESHRAID_TEXT_H
#define MESHRAID_TEXT_H

#include <stdbool.h>
#include <stdint.h>

/* Decimal digits and nothing else. */
bool parse_number(const char *text, uint64_t *number);

/* 4096, 64K, 64k, 64KB, "64 KiB" or 1.5G, in bytes. Every unit is binary. */
bool parse_size(const char *text, uint64_t *bytes);

/* The same, but KB, MB, GB and so on are decimal, as on the label of a disk. */
bool parse_disk_size(const char *text, uint64_t *bytes);

/* For use within one expression: printf("%s", size_text(n).text). */
struct short_text {
	char text[40];
};

struct short_text size_text(uint64_t bytes);		/* 1.5 GiB */
struct short_text duration_text(double seconds);	/* 2 h 05 min */
struct short_text date_text(uint64_t seconds);		/* 2026-12-20 07:05:00, local time */

static inline const char *plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

/*
 * Allocated copies of untrusted text. text_escaped() is safe for a terminal:
 * control characters not in @keep, and bytes that are not UTF-8, become \xNN.
 * text_utf8() keeps control characters and puts U+FFFD for such bytes.
 */
char *text_escaped(const char *text, const char *keep);
char *text_utf8(const char *text);

/* Set @typed, offer each known word, then read @word: the nearest, or NULL. */
struct suggestion {
	const char *typed;
	const char *word;
	unsigned int distance;
};

void suggest(struct suggestion *best, const char *word);

#endif
