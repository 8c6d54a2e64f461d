/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The notes: what a superblock keeps for people and tools. No data depends on them,
 * and release 1.0.0 drops them when it writes. All zero means that there are none.
 */
#ifndef MESHR_CORE_NOTES_H
#define MESHR_CORE_NOTES_H

#include "locate.h"

#define MESHR_HOST_BYTES	16
#define MESHR_HOST_NAME_BYTES	64
#define MESHR_TAG_BYTES		160
#define MESHR_MAX_HEARTBEAT	60U
#define MESHR_MOST_FINDINGS	256U

struct meshr_owner {
	u8 host[MESHR_HOST_BYTES];		/* zero for none */
	char name[MESHR_HOST_NAME_BYTES];	/* a word, or empty */
	u32 heartbeat;				/* seconds between beats; 0 for none */
	bool running;				/* it has not stopped the array */
};

static inline bool meshr_is_host(const u8 *host)
{
	static const u8 none[MESHR_HOST_BYTES];

	return memcmp(host, none, MESHR_HOST_BYTES);
}

enum meshr_scrub_kind {
	MESHR_SCRUB_NONE,
	MESHR_SCRUB_CHECK,
	MESHR_SCRUB_REPAIR,
	MESHR_SCRUB_REPAIR_PARITY,
};

struct meshr_finding {
	int member;		/* or MESHR_AMBIGUOUS */
	u32 sectors;
	u64 offset;
};

/* How far the latest scrub has come. Its counts are sectors along one member. */
struct meshr_tally {
	enum meshr_scrub_kind kind;	/* while it is under way */
	u64 position;
	u64 ended;		/* when a scrub last came to its end, in seconds since 1970 */
	u64 mismatches;
	u64 unresolved;		/* of the mismatches, those that name no member */
	u64 left;		/* of the mismatches, those that it has not repaired */
	u64 carried;		/* what earlier scrubs left, until a whole one has looked again */
	bool partial;		/* some member was out */
	bool unverified;	/* verify was switched on after it began */
};

struct meshr_findings {
	struct meshr_tally tally;
	u32 count;
	bool overflow;
	struct meshr_finding finding[MESHR_MOST_FINDINGS];
};

static inline u64 meshr_unrepaired(const struct meshr_tally *tally)
{
	return meshr_max(tally->left, tally->carried);
}

/* Whether @text fits in @room with its end, and is safe in a table, a status line and a log. */
static inline bool meshr_is_word(const char *text, size_t room)
{
	for (size_t i = 0; i < room; i++)
		if (text[i] <= ' ' || text[i] > '~' || text[i] == '\\')
			return !text[i];
	return false;
}

#endif
