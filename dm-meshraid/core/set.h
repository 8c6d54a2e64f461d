/* SPDX-License-Identifier: GPL-2.0-only */
/* A set of members, or of the cells of one stripe. */
#ifndef MESHR_CORE_SET_H
#define MESHR_CORE_SET_H

#include "host.h"

#define MESHR_MAX_MEMBERS	512U
#define MESHR_SET_WORDS		(MESHR_MAX_MEMBERS / 64)

struct meshr_set {
	u64 word[MESHR_SET_WORDS];
};

static inline void meshr_set_clear(struct meshr_set *set)
{
	for (unsigned int i = 0; i < MESHR_SET_WORDS; i++)
		set->word[i] = 0;
}

static inline bool meshr_set_has(const struct meshr_set *set, unsigned int n)
{
	return set->word[n / 64] >> (n % 64) & 1;
}

static inline void meshr_set_add(struct meshr_set *set, unsigned int n)
{
	set->word[n / 64] |= 1ULL << (n % 64);
}

static inline void meshr_set_remove(struct meshr_set *set, unsigned int n)
{
	set->word[n / 64] &= ~(1ULL << (n % 64));
}

static inline void meshr_set_flip(struct meshr_set *set, unsigned int n)
{
	set->word[n / 64] ^= 1ULL << (n % 64);
}

static inline void meshr_set_or(struct meshr_set *set, const struct meshr_set *other)
{
	for (unsigned int i = 0; i < MESHR_SET_WORDS; i++)
		set->word[i] |= other->word[i];
}

static inline void meshr_set_and(struct meshr_set *set, const struct meshr_set *other)
{
	for (unsigned int i = 0; i < MESHR_SET_WORDS; i++)
		set->word[i] &= other->word[i];
}

static inline void meshr_set_xor(struct meshr_set *set, const struct meshr_set *other)
{
	for (unsigned int i = 0; i < MESHR_SET_WORDS; i++)
		set->word[i] ^= other->word[i];
}

static inline void meshr_set_subtract(struct meshr_set *set, const struct meshr_set *other)
{
	for (unsigned int i = 0; i < MESHR_SET_WORDS; i++)
		set->word[i] &= ~other->word[i];
}

static inline bool meshr_set_meets(const struct meshr_set *set, const struct meshr_set *other)
{
	u64 common = 0;

	for (unsigned int i = 0; i < MESHR_SET_WORDS; i++)
		common |= set->word[i] & other->word[i];
	return common;
}

static inline bool meshr_set_empty(const struct meshr_set *set)
{
	return !meshr_set_meets(set, set);
}

static inline bool meshr_set_equal(const struct meshr_set *set, const struct meshr_set *other)
{
	u64 differ = 0;

	for (unsigned int i = 0; i < MESHR_SET_WORDS; i++)
		differ |= set->word[i] ^ other->word[i];
	return !differ;
}

static inline unsigned int meshr_set_count(const struct meshr_set *set)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < MESHR_SET_WORDS; i++)
		if (set->word[i])
			count += meshr_count_bits(set->word[i]);
	return count;
}

/* The first element from @from on, or MESHR_MAX_MEMBERS. */
static inline unsigned int meshr_set_next(const struct meshr_set *set, unsigned int from)
{
	u64 mask = ~0ULL << (from % 64);

	for (unsigned int i = from / 64; i < MESHR_SET_WORDS; i++, mask = ~0ULL)
		if (set->word[i] & mask)
			return i * 64 + meshr_lowest_bit(set->word[i] & mask);
	return MESHR_MAX_MEMBERS;
}

#define meshr_set_for_each(n, set) \
	for ((n) = meshr_set_next(set, 0); (n) < MESHR_MAX_MEMBERS; \
	     (n) = meshr_set_next(set, (n) + 1))

#endif
