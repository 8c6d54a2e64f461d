// SPDX-License-Identifier: GPL-2.0-only
/* A stale region keeps its bit until it is resynced, so a second crash finds it again. */
#include "metadata/intent.h"

struct mr_intent {
	const struct mr_spec *spec;
	struct mr_mapblock *block;
	struct mr_bits *bits;		/* in @block */
	struct mr_holds *holds;

	/* The block's lock guards changes to these. */
	struct mr_set accounted;
	bool any_stale;
	DECLARE_BITMAP(stale, MR_MAX_INTENT_REGIONS);
};

static void update_any_stale(struct mr_intent *intent)
{
	const unsigned int count = intent->bits->count;

	lockdep_assert_held(&intent->block->lock);
	WRITE_ONCE(intent->any_stale, find_next_bit_le(intent->stale, count, 0) < count);
}

void mr_intent_adopt(struct mr_intent *intent, const struct mr_set *out)
{
	mutex_lock(&intent->block->lock);
	memcpy(intent->stale, intent->bits->wanted, sizeof(intent->stale));
	update_any_stale(intent);
	intent->accounted = *out;
	mutex_unlock(&intent->block->lock);
}

void mr_intent_accounted(struct mr_intent *intent, struct mr_set *members)
{
	mutex_lock(&intent->block->lock);
	*members = intent->accounted;
	mutex_unlock(&intent->block->lock);
}

void mr_intent_account(struct mr_intent *intent, const struct mr_set *members)
{
	mutex_lock(&intent->block->lock);
	mr_set_or(&intent->accounted, members);
	mutex_unlock(&intent->block->lock);
}

bool mr_intent_set(struct mr_intent *intent, u64 offset, u32 sectors)
{
	return mr_mapblock_set(intent->block, MR_INTENT, offset, sectors);
}

void mr_intent_sweep(struct mr_intent *intent, unsigned long epoch)
{
	mutex_lock(&intent->block->lock);
	if (mr_bits_sweep(intent->bits, intent->holds, epoch, intent->stale))
		mr_mapblock_touch(intent->block);
	mutex_unlock(&intent->block->lock);
}

void mr_intent_drop(struct mr_intent *intent)
{
	struct mr_bits *bits = intent->bits;

	mutex_lock(&intent->block->lock);
	if (memcmp(bits->wanted, intent->stale, mr_bits_bytes(bits))) {
		memcpy(bits->wanted, intent->stale, mr_bits_bytes(bits));
		memset(bits->durable, 0, mr_bits_bytes(bits));
		mr_mapblock_touch(intent->block);
	}
	mutex_unlock(&intent->block->lock);
}

bool mr_intent_any_stale(struct mr_intent *intent)
{
	return READ_ONCE(intent->any_stale);
}

bool mr_intent_stale(struct mr_intent *intent, u64 offset)
{
	return mr_intent_any_stale(intent) &&
	       test_bit_le(offset >> intent->bits->shift, intent->stale);
}

bool mr_intent_is_accounted(struct mr_intent *intent, unsigned int member)
{
	lockdep_assert_held(&intent->block->lock);
	return mr_set_has(&intent->accounted, member);
}

const u8 *mr_intent_stale_bits(struct mr_intent *intent)
{
	lockdep_assert_held(&intent->block->lock);
	return (const u8 *)intent->stale;
}

bool mr_intent_next_stale(struct mr_intent *intent, u64 *start, u64 *end)
{
	return mr_bits_next_run(intent->bits, intent->stale, intent->spec->data_sectors, start,
				end);
}

void mr_intent_resynced(struct mr_intent *intent, u64 offset)
{
	const struct mr_bits *bits = intent->bits;
	const u64 done = offset < intent->spec->data_sectors ? offset >> bits->shift : bits->count;

	if (!mr_intent_any_stale(intent))
		return;
	mutex_lock(&intent->block->lock);
	for (unsigned int n = 0; n < done; n++)
		clear_bit_le(n, intent->stale);
	update_any_stale(intent);
	mutex_unlock(&intent->block->lock);
}

struct mr_intent *mr_intent_create(const struct mr_spec *spec, struct mr_mapblock *block,
				   struct mr_holds *holds)
{
	struct mr_intent *intent = mr_alloc(sizeof(*intent));

	if (!intent)
		return NULL;
	intent->spec = spec;
	intent->block = block;
	intent->bits = &block->bits[MR_INTENT];
	intent->holds = holds;
	return intent;
}
