/* SPDX-License-Identifier: GPL-2.0-only */
/* The words of a table line after the target's name. */
#ifndef MR_CORE_TABLE_H
#define MR_CORE_TABLE_H

#include "format.h"

#define MR_DEFAULT_MIN_RATE	10240U
#define MR_TABLE_ERROR		160

struct mr_table {
	enum mr_layout layout;
	struct mr_shape shape;
	u32 chunk;
	bool nosync;
	bool has_uuid;
	enum mr_policy policy;		/* 0: the stored one */
	struct mr_set rebuild;
	struct mr_set hold;
	u64 force;			/* 0: none */
	u8 uuid[MR_UUID_BYTES];
	u32 block_bytes;		/* 0: the members' */
	u32 min_rate, max_rate;		/* KiB/s; a maximum of 0 is none */
	u32 race_ms;			/* 0: off */
	unsigned int first_member;	/* its place among the words */
};

/* Returns false with the cause in @error. The members are counted but not looked at. */
bool mr_table_parse(struct mr_table *table, unsigned int argc, char *const *argv,
		    char error[MR_TABLE_ERROR]);

/* Decimal digits only, and at most @most. */
bool mr_parse_number(const char *text, u64 most, u64 *number);

const char *mr_layout_name(enum mr_layout layout);
const char *mr_policy_name(enum mr_policy policy);

#endif
