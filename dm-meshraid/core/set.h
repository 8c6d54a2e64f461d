/* SPDX-License-Identifier: GPL-2.0-only */
/* A set of members, or of the cells of one stripe. */
#ifndef MR_CORE_SET_H
#define MR_CORE_SET_H

#include "host.h"

#define MR_MAX_MEMBERS	512U
#define MR_SET_WORDS	(MR_MAX_MEMBERS / 64)

struct mr_set {
	u64 word[MR_SET_WORDS];
};

static inline void mr_set_clear(struct mr_set *set)
{
	for (unsigned int i = 0; i < MR_SET_WORDS; i++)
		set->word[i] = 0;
}

static inline bool mr_set_has(const struct mr_set *set, unsigned int n)
{
	return set->word[n / 64] >> (n % 64) & 1;
}

static inline void mr_set_add(struct mr_set *set, unsigned int n)
{
	set->word[n / 64] |= 1ULL << (n % 64);
}

static inline void mr_set_remove(struct mr_set *set, unsigned int n)
{
	set->word[n / 64] &= ~(1ULL << (n % 64));
}

static inline void mr_set_flip(struct mr_set *set, unsigned int n)
{
	set->word[n / 64] ^= 1ULL << (n % 64);
}

static inline void mr_set_or(struct mr_set *set, const struct mr_set *other)
{
	for (unsigned int i = 0; i < MR_SET_WORDS; i++)
		set->word[i] |= other->word[i];
}

static inline void mr_set_and(struct mr_set *set, const struct mr_set *other)
{
	for (unsigned int i = 0; i < MR_SET_WORDS; i++)
		set->word[i] &= other->word[i];
}

static inline void mr_set_xor(struct mr_set *set, const struct mr_set *other)
{
	for (unsigned int i = 0; i < MR_SET_WORDS; i++)
		set->word[i] ^= other->word[i];
}

static inline void mr_set_subtract(struct mr_set *set, const struct mr_set *other)
{
	for (unsigned int i = 0; i < MR_SET_WORDS; i++)
		set->word[i] &= ~other->word[i];
}

static inline bool mr_set_meets(const struct mr_set *set, const struct mr_set *other)
{
	u64 common = 0;

	for (unsigned int i = 0; i < MR_SET_WORDS; i++)
		common |= set->word[i] & other->word[i];
	return common;
}

static inline bool mr_set_empty(const struct mr_set *set)
{
	return !mr_set_meets(set, set);
}

static inline bool mr_set_equal(const struct mr_set *set, const struct mr_set *other)
{
	u64 differ = 0;

	for (unsigned int i = 0; i < MR_SET_WORDS; i++)
		differ |= set->word[i] ^ other->word[i];
	return !differ;
}

static inline unsigned int mr_set_count(const struct mr_set *set)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < MR_SET_WORDS; i++)
		if (set->word[i])
			count += mr_count_bits(set->word[i]);
	return count;
}

/* The first element from @from on, or MR_MAX_MEMBERS. */
static inline unsigned int mr_set_next(const struct mr_set *set, unsigned int from)
{
	u64 mask = ~0ULL << (from % 64);

	for (unsigned int i = from / 64; i < MR_SET_WORDS; i++, mask = ~0ULL)
		if (set->word[i] & mask)
			return i * 64 + mr_lowest_bit(set->word[i] & mask);
	return MR_MAX_MEMBERS;
}

#define mr_set_for_each(n, set) \
	for ((n) = mr_set_next(set, 0); (n) < MR_MAX_MEMBERS; (n) = mr_set_next(set, (n) + 1))

#endif
