// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each ring is a chain of records in rising order, from the tail that the
 * superblock gives. The chains are merged batch by batch.
 *
 * A batch is logged only once the one before is durable on all its live
 * participants. So only the last batch can be incomplete, and it is then
 * dropped: nothing of it was written in place. A participant that cannot show its
 * part of an earlier one is treated as missing in the units of that batch.
 *
 * A bad sector in the last batch may be a torn write, or may have gone bad since.
 * To replay it without that member is right in both cases, if the member can be
 * spared. If not, the batch is dropped, and all parity is checked afterwards; unless it is
 * seen to have been whole, or an earlier start has begun to replay it.
 *
 * A member that lies may show no record of a batch that was whole. Under verify, the last
 * batch is therefore replayed without that member if some of it is found in place.
 *
 * A reshape commits its watermark between logging an extent and writing it in place. So
 * such an extent counts exactly if the watermark has passed it, and its batch was then whole.
 */
#include "replay.h"
#include "tear.h"

#define HEADER_BYTES	(MESHR_MIN_UNIT * MESHR_SECTOR)

struct scan {
	struct meshr_replay *replay;
	size_t room;			/* of the index */
	bool short_of_memory;
	struct meshr_ring_source source;
	const struct meshr_lost *lost;
	struct meshr_decoder *decoder;
	const struct meshr_set *voters;
	struct meshr_set gaps;		/* members in whose chain a record may be hidden */
	struct meshr_chain chain[];
};

/* What is known of one batch. */
struct batch {
	u64 sequence;
	size_t first, end;		/* its holders' units in the index */
	struct meshr_set holders;
	struct meshr_set lacking;	/* voters that took part, and show no record */
	struct meshr_set hidden;	/* of them, those whose ring is damaged where it would be */
	struct meshr_set flawed;	/* holders with a unit that is nowhere */
	bool whole;			/* the superblock shows that it was */
};

static void add_unit(struct scan *scan, struct meshr_logged logged)
{
	struct meshr_replay *replay = scan->replay;

	if (replay->count == scan->room) {
		struct meshr_logged *larger = meshr_alloc(2 * scan->room * sizeof(logged));

		scan->short_of_memory |= !larger;
		if (!larger)
			return;
		memcpy(larger, replay->logged, scan->room * sizeof(logged));
		meshr_free(replay->logged);
		replay->logged = larger;
		scan->room *= 2;
	}
	replay->logged[replay->count++] = logged;
}

static bool is_unknown(const struct scan *scan, unsigned int member, u64 offset, u32 sectors)
{
	struct meshr_set marked = {};

	meshr_lost_find(scan->lost, MESHR_MARK_UNKNOWN, offset, offset + sectors, &marked);
	return meshr_set_has(&marked, member);
}

/* Most of what the journal holds has also reached its place. */
static u32 look_in_place(struct scan *scan, unsigned int member, const struct meshr_extent *extent)
{
	const struct meshr_ring_source *source = &scan->source;

	if (!is_unknown(scan, member, extent->offset, extent->sectors) &&
	    meshr_chain_read(&scan->chain[member], source,
			     source->super->fixed.data_offset + extent->offset, extent->sectors,
			     source->content) &&
	    meshr_xxh64(source->content, extent->sectors * MESHR_SECTOR) == extent->checksum)
		return MESHR_IN_PLACE;
	return MESHR_NOWHERE;
}

static void consume(struct scan *scan, unsigned int member, struct batch *batch)
{
	const struct meshr_super *super = scan->source.super;
	const u32 unit = super->fixed.unit;
	struct meshr_chain *chain = &scan->chain[member];
	struct meshr_extent extent;
	u32 at = chain->at;

	for (unsigned int i = 0; i < chain->record.extents; i++) {
		u32 instead = 0;

		meshr_record_get_extent(chain->header, i, &extent);
		if (extent.moves && meshr_reshaping(super) && extent.offset >= super->reshape.moved) {
			at += extent.sectors;
			continue;
		}
		batch->whole |= extent.moves;
		if (meshr_set_has(&chain->unreadable, i))
			instead = look_in_place(scan, member, &extent);
		if (instead == MESHR_NOWHERE)
			meshr_set_add(&batch->flawed, member);
		for (u32 done = 0; done < extent.sectors; done += unit) {
			at += unit;
			add_unit(scan, (struct meshr_logged){ extent.offset + done, batch->sequence,
							      instead ?: at, member });
		}
	}
	meshr_set_or(&batch->lacking, &chain->record.participants);
	meshr_set_add(&batch->holders, member);
	meshr_chain_advance(chain, &scan->source);
}

/* The number of the next batch, or 0. */
static u64 next_sequence(struct scan *scan)
{
	unsigned int member;
	u64 sequence = 0;

	meshr_set_for_each(member, scan->voters) {
		const struct meshr_chain *chain = &scan->chain[member];

		if (chain->gap)
			meshr_set_add(&scan->gaps, member);
		if (chain->errors >= MESHR_RING_ERRORS)
			meshr_set_add(&scan->replay->broken, member);
		if (chain->open && (!sequence || chain->record.sequence < sequence))
			sequence = chain->record.sequence;
	}
	return sequence;
}

static void gather(struct scan *scan, struct batch *batch)
{
	unsigned int member;

	batch->first = scan->replay->count;
	meshr_set_for_each(member, scan->voters)
		if (scan->chain[member].open &&
		    scan->chain[member].record.sequence == batch->sequence)
			consume(scan, member, batch);
	batch->end = scan->replay->count;

	meshr_set_and(&batch->lacking, scan->voters);
	meshr_set_subtract(&batch->lacking, &batch->holders);
	meshr_set_for_each(member, &batch->lacking)
		if (scan->chain[member].gap || meshr_set_has(&scan->replay->broken, member))
			meshr_set_add(&batch->hidden, member);
}

static void add_those_out(const struct scan *scan, struct meshr_set *members)
{
	const struct meshr_super *super = scan->source.super;

	for (unsigned int i = 0; i < super->members; i++)
		if (!meshr_set_has(scan->voters, i) || super->entry[i].state != MESHR_IN_SYNC)
			meshr_set_add(members, i);
}

/* Whether the data survives without @members, and those that are out anyway. */
static bool can_spare(struct scan *scan, const struct meshr_set *members)
{
	struct meshr_set out = *members;

	add_those_out(scan, &out);
	meshr_drop_unneeded(scan->source.super, scan->source.super->reshape.moved, &out);
	return meshr_solve(scan->decoder, &out);
}

/*
 * Whether all that @member may lack is marked already. An earlier recovery may have
 * begun to replay the batch without it, and doing so again costs nothing.
 */
static bool written_off(const struct scan *scan, const struct batch *batch, unsigned int member)
{
	const bool holder = meshr_set_has(&batch->holders, member);

	for (size_t i = batch->first; i < batch->end; i++) {
		const struct meshr_logged *logged = &scan->replay->logged[i];

		if ((!holder || (logged->member == member && logged->at == MESHR_NOWHERE)) &&
		    (!is_unknown(scan, member, logged->offset, 1) ||
		     meshr_lost_annex_slot(scan->lost, member, logged->offset) >= 0))
			return false;
	}
	return true;
}

static bool read_unit(struct scan *scan, unsigned int member, u64 sector, unsigned int place)
{
	const u32 unit = scan->source.super->fixed.unit;

	return meshr_chain_read(&scan->chain[member], &scan->source, sector, unit,
				scan->source.content + place * unit * MESHR_SECTOR);
}

/*
 * Whether some unit of the batch is in place, where an earlier batch had put something
 * else. Then the batch was whole, and to drop it would put the earlier content back.
 */
static bool has_landed(struct scan *scan, const struct batch *batch)
{
	const struct meshr_layout_info *fixed = &scan->source.super->fixed;
	struct meshr_replay earlier = { .logged = scan->replay->logged, .count = batch->first };
	const size_t bytes = fixed->unit * MESHR_SECTOR;
	const u8 *content = scan->source.content;

	meshr_replay_sort(&earlier);
	for (size_t i = batch->first; i < batch->end; i++) {
		const struct meshr_logged *unit = &scan->replay->logged[i];
		u32 sectors = fixed->unit;
		const u64 before = meshr_replay_find(&earlier, fixed, unit->member, unit->offset,
						     &sectors);

		if (unit->at < MESHR_IN_PLACE && before < fixed->data_offset &&
		    !is_unknown(scan, unit->member, unit->offset, 1) &&
		    read_unit(scan, unit->member, fixed->data_offset + unit->offset, 0) &&
		    read_unit(scan, unit->member, fixed->ring_offset + unit->at, 1) &&
		    read_unit(scan, unit->member, before, 2) &&
		    !memcmp(content, content + bytes, bytes) &&
		    memcmp(content, content + 2 * bytes, bytes))
			return true;
	}
	return false;
}

static bool is_torn(struct scan *scan, const struct batch *batch,
		    const struct meshr_set *short_of_it)
{
	struct meshr_tear_search search = {
		.source = &scan->source,
		.lost = scan->lost,
		.decoder = scan->decoder,
		.earlier = { .logged = scan->replay->logged, .count = batch->first },
		.last = { scan->replay->logged + batch->first, batch->end - batch->first },
		.short_of_it = *short_of_it,
	};
	int torn;

	add_those_out(scan, &search.out);
	torn = meshr_find_tear(&search);
	scan->short_of_memory |= torn < 0;
	return torn > 0;
}

/* A power cut is the likelier cause, so this takes evidence. */
static bool is_denied_by_liars(struct scan *scan, const struct batch *batch,
			       const struct meshr_set *short_of_it)
{
	const struct meshr_super *super = scan->source.super;
	const unsigned int liars = meshr_set_count(&batch->lacking) - meshr_set_count(&batch->hidden);

	if (!super->settings.verify || (liars > 1 && 2 * liars >= 1U << super->fixed.shape.axes) ||
	    !can_spare(scan, short_of_it))
		return false;
	return has_landed(scan, batch) || is_torn(scan, batch, short_of_it);
}

static bool last_batch_counts(struct scan *scan, const struct batch *batch)
{
	struct meshr_set short_of_it = batch->lacking;
	unsigned int member;
	bool news = false;

	if (batch->whole || batch->sequence <= scan->source.super->replaying)
		return true;
	meshr_set_or(&short_of_it, &batch->flawed);
	meshr_set_for_each(member, &short_of_it) {
		if (written_off(scan, batch, member))
			continue;
		if (meshr_set_has(&batch->lacking, member) &&
		    !meshr_set_has(&batch->hidden, member))
			return is_denied_by_liars(scan, batch, &short_of_it);
		news = true;
	}
	if (!news || can_spare(scan, &short_of_it) || has_landed(scan, batch))
		return true;
	scan->replay->recheck = true;
	return false;
}

/* Nothing says which units a lacking record had, so it may be any of the others'. */
static void write_off(struct scan *scan, const struct batch *batch)
{
	unsigned int member;

	meshr_set_for_each(member, &batch->lacking)
		for (size_t i = batch->first; i < batch->end; i++)
			add_unit(scan,
				 (struct meshr_logged){ scan->replay->logged[i].offset,
							batch->sequence, MESHR_NOWHERE, member });
}

static void scan_batch(struct scan *scan, u64 sequence)
{
	struct batch batch = { .sequence = sequence };

	gather(scan, &batch);
	if (next_sequence(scan)) {
		meshr_set_xor(&batch.hidden, &batch.lacking);
		meshr_set_or(&scan->replay->broken, &batch.hidden);
	} else if (!last_batch_counts(scan, &batch)) {
		scan->replay->count = batch.first;
		return;
	}
	write_off(scan, &batch);
}

static void scan_rings(struct scan *scan, u8 *headers)
{
	unsigned int member;
	u64 sequence;

	meshr_set_for_each(member, scan->voters) {
		scan->chain[member].header = headers + member * HEADER_BYTES;
		meshr_chain_begin(&scan->chain[member], &scan->source, member);
	}
	while ((sequence = next_sequence(scan)))
		scan_batch(scan, sequence);
	meshr_replay_sort(scan->replay);

	/* A write touches members that cannot all be spared, so some record of it shows. */
	meshr_set_or(&scan->gaps, &scan->replay->broken);
	if (!meshr_set_empty(&scan->gaps) && !can_spare(scan, &scan->gaps))
		scan->replay->recheck = true;
}

int meshr_replay_scan(struct meshr_replay *replay, const struct meshr_reader *reader,
		      const struct meshr_super *super, const struct meshr_lost *lost,
		      struct meshr_decoder *decoder, const struct meshr_set *voters)
{
	struct scan *scan;
	int r = -ENOMEM;
	u8 *headers;

	memset(replay, 0, sizeof(*replay));
	if (!(super->flags & MESHR_SUPER_ACTIVE))
		return 0;

	scan = meshr_alloc(sizeof(*scan) + super->members * sizeof(scan->chain[0]));
	if (!scan)
		return r;
	*scan = (struct scan){
		.replay = replay,
		.room = super->members * (super->fixed.ring_sectors / super->fixed.unit),
		.source = { reader, super, meshr_alloc(meshr_record_limit(super) * MESHR_SECTOR) },
		.lost = lost,
		.decoder = decoder,
		.voters = voters,
	};
	headers = meshr_alloc(super->members * HEADER_BYTES);
	replay->logged = meshr_alloc(scan->room * sizeof(*replay->logged));
	if (headers && scan->source.content && replay->logged) {
		scan_rings(scan, headers);
		r = scan->short_of_memory ? -ENOMEM : 0;
	}
	if (r)
		meshr_replay_free(replay);
	meshr_free(scan->source.content);
	meshr_free(headers);
	meshr_free(scan);
	return r;
}
