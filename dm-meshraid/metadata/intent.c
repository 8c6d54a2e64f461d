// SPDX-License-Identifier: GPL-2.0-only
/* A stale region keeps its bit until it is resynced, so a second crash finds it again. */
#include "metadata/intent.h"

struct meshr_intent {
	const struct meshr_spec *spec;
	struct meshr_mapblock *block;
	struct meshr_bits *bits;	/* in @block */
	struct meshr_holds *holds;

	/* The block's lock guards changes to these. */
	struct meshr_set accounted;
	bool any_stale;
	DECLARE_BITMAP(stale, MESHR_MAX_INTENT_REGIONS);
};

static void update_any_stale(struct meshr_intent *intent)
{
	const unsigned int count = intent->bits->count;

	lockdep_assert_held(&intent->block->lock);
	WRITE_ONCE(intent->any_stale, find_next_bit_le(intent->stale, count, 0) < count);
}

void meshr_intent_adopt(struct meshr_intent *intent, const struct meshr_set *out)
{
	mutex_lock(&intent->block->lock);
	memcpy(intent->stale, intent->bits->wanted, sizeof(intent->stale));
	update_any_stale(intent);
	intent->accounted = *out;
	mutex_unlock(&intent->block->lock);
}

void meshr_intent_accounted(struct meshr_intent *intent, struct meshr_set *members)
{
	mutex_lock(&intent->block->lock);
	*members = intent->accounted;
	mutex_unlock(&intent->block->lock);
}

void meshr_intent_account(struct meshr_intent *intent, const struct meshr_set *members)
{
	mutex_lock(&intent->block->lock);
	meshr_set_or(&intent->accounted, members);
	mutex_unlock(&intent->block->lock);
}

bool meshr_intent_set(struct meshr_intent *intent, u64 offset, u32 sectors)
{
	return meshr_mapblock_set(intent->block, MESHR_INTENT, offset, sectors);
}

void meshr_intent_sweep(struct meshr_intent *intent, unsigned long epoch)
{
	mutex_lock(&intent->block->lock);
	if (meshr_bits_sweep(intent->bits, intent->holds, epoch, intent->stale))
		meshr_mapblock_touch(intent->block);
	mutex_unlock(&intent->block->lock);
}

void meshr_intent_drop(struct meshr_intent *intent)
{
	struct meshr_bits *bits = intent->bits;

	mutex_lock(&intent->block->lock);
	if (memcmp(bits->wanted, intent->stale, meshr_bits_bytes(bits))) {
		memcpy(bits->wanted, intent->stale, meshr_bits_bytes(bits));
		memset(bits->durable, 0, meshr_bits_bytes(bits));
		meshr_mapblock_touch(intent->block);
	}
	mutex_unlock(&intent->block->lock);
}

bool meshr_intent_any_stale(struct meshr_intent *intent)
{
	return READ_ONCE(intent->any_stale);
}

bool meshr_intent_stale(struct meshr_intent *intent, u64 offset)
{
	return meshr_intent_any_stale(intent) &&
	       test_bit_le(offset >> intent->bits->shift, intent->stale);
}

bool meshr_intent_is_accounted(struct meshr_intent *intent, unsigned int member)
{
	lockdep_assert_held(&intent->block->lock);
	return meshr_set_has(&intent->accounted, member);
}

const u8 *meshr_intent_stale_bits(struct meshr_intent *intent)
{
	lockdep_assert_held(&intent->block->lock);
	return (const u8 *)intent->stale;
}

bool meshr_intent_next_stale(struct meshr_intent *intent, u64 *start, u64 *end)
{
	return meshr_bits_next_run(intent->bits, intent->stale, intent->spec->data_sectors, start,
				   end);
}

void meshr_intent_resynced(struct meshr_intent *intent, u64 offset)
{
	const struct meshr_bits *bits = intent->bits;
	const u64 done = offset < intent->spec->data_sectors ? offset >> bits->shift : bits->count;

	if (!meshr_intent_any_stale(intent))
		return;
	mutex_lock(&intent->block->lock);
	for (unsigned int n = 0; n < done; n++)
		clear_bit_le(n, intent->stale);
	update_any_stale(intent);
	mutex_unlock(&intent->block->lock);
}

struct meshr_intent *meshr_intent_create(const struct meshr_spec *spec,
					 struct meshr_mapblock *block, struct meshr_holds *holds)
{
	struct meshr_intent *intent = meshr_alloc(sizeof(*intent));

	if (!intent)
		return NULL;
	intent->spec = spec;
	intent->block = block;
	intent->bits = &block->bits[MESHR_INTENT];
	intent->holds = holds;
	return intent;
}
