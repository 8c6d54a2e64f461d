// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each ring is a chain of records in rising order, from the tail that the
 * superblock gives. The chains are merged batch by batch.
 *
 * A batch is logged only once the one before is durable on all its live
 * participants. So only the last batch can be incomplete, and it is then
 * dropped: nothing of it was written in place. A voter that lacks an earlier
 * one has lost part of its ring.
 */
#include "replay.h"

#define HEADER_BYTES	(MR_MIN_UNIT * MR_SECTOR)

struct cursor {
	struct mr_record record;
	u32 at;
	u32 walked;
};

struct scan {
	struct mr_replay *replay;
	const struct mr_reader *reader;
	const struct mr_super *super;
	u8 *headers;		/* by member: that of the record at its cursor */
	u8 *content;
	struct mr_set open;	/* members whose cursor is on a record */
	struct cursor cursor[];
};

static bool read_ring(struct scan *scan, unsigned int member, u32 at, u32 sectors, void *data)
{
	if (!scan->reader->read(scan->reader->context, member,
				scan->super->fixed.ring_offset + at, sectors, data))
		return true;
	mr_set_add(&scan->replay->broken, member);
	return false;
}

static bool content_is_whole(struct scan *scan, unsigned int member)
{
	const struct cursor *cursor = &scan->cursor[member];
	const u32 unit = scan->super->fixed.unit;
	const u8 *content = scan->content;
	struct mr_extent extent;

	if (!read_ring(scan, member, cursor->at + unit, cursor->record.sectors - unit,
		       scan->content))
		return false;
	for (unsigned int i = 0; i < cursor->record.extents; i++) {
		mr_record_get_extent(scan->headers + member * HEADER_BYTES, i, &extent);
		if (mr_xxh64(content, extent.sectors * MR_SECTOR) != extent.checksum)
			return false;
		content += extent.sectors * MR_SECTOR;
	}
	return true;
}

/* Load the record at the cursor, if there is one that comes after batch @after. */
static void load(struct scan *scan, unsigned int member, u64 after)
{
	struct cursor *cursor = &scan->cursor[member];
	struct mr_record *record = &cursor->record;
	u8 *header = scan->headers + member * HEADER_BYTES;

	if (read_ring(scan, member, cursor->at, MR_MIN_UNIT, header) &&
	    !mr_record_decode(scan->super, header, cursor->at, record) &&
	    record->nonce == scan->super->nonce && record->member == member &&
	    record->sequence > after &&
	    cursor->walked + record->sectors <= scan->super->fixed.ring_sectors &&
	    content_is_whole(scan, member))
		mr_set_add(&scan->open, member);
	else
		mr_set_remove(&scan->open, member);
}

static void consume(struct scan *scan, unsigned int member)
{
	const struct mr_layout_info *fixed = &scan->super->fixed;
	struct cursor *cursor = &scan->cursor[member];
	struct mr_replay *replay = scan->replay;
	struct mr_logged logged = { 0, cursor->record.sequence, cursor->at, member };
	struct mr_extent extent;

	for (unsigned int i = 0; i < cursor->record.extents; i++) {
		mr_record_get_extent(scan->headers + member * HEADER_BYTES, i, &extent);
		for (u32 done = 0; done < extent.sectors; done += fixed->unit) {
			logged.offset = extent.offset + done;
			logged.at += fixed->unit;
			replay->logged[replay->count++] = logged;
		}
	}
	cursor->walked += cursor->record.sectors;
	cursor->at = mr_ring_next(fixed, cursor->at, cursor->record.sectors);
	load(scan, member, logged.sequence);
}

static void scan_batch(struct scan *scan, const struct mr_set *voters)
{
	struct mr_replay *replay = scan->replay;
	struct mr_set lacking = {}, holders = {};
	const size_t before = replay->count;
	u64 sequence = ~0ULL;
	unsigned int member;

	mr_set_for_each(member, &scan->open)
		sequence = mr_min(sequence, scan->cursor[member].record.sequence);
	mr_set_for_each(member, &scan->open) {
		if (scan->cursor[member].record.sequence != sequence)
			continue;
		mr_set_or(&lacking, &scan->cursor[member].record.participants);
		mr_set_add(&holders, member);
		consume(scan, member);
	}
	mr_set_and(&lacking, voters);
	mr_set_subtract(&lacking, &holders);
	mr_set_subtract(&lacking, &replay->broken);

	if (!mr_set_empty(&scan->open))
		mr_set_or(&replay->broken, &lacking);
	else if (!mr_set_empty(&lacking))
		replay->count = before;
}

static int compare_place(const struct mr_logged *a, const struct mr_logged *b)
{
	if (a->member != b->member)
		return a->member < b->member ? -1 : 1;
	return a->offset < b->offset ? -1 : a->offset > b->offset;
}

static int newest_first(const void *left, const void *right)
{
	const struct mr_logged *a = left, *b = right;
	int order = compare_place(a, b);

	return order ? order : a->sequence > b->sequence ? -1 : a->sequence < b->sequence;
}

static void keep_newest(struct mr_replay *replay)
{
	struct mr_logged *logged = replay->logged;
	size_t kept = 0;

	mr_sort(logged, replay->count, sizeof(*logged), newest_first);
	for (size_t i = 0; i < replay->count; i++)
		if (!kept || compare_place(&logged[kept - 1], &logged[i]))
			logged[kept++] = logged[i];
	replay->count = kept;
}

static void scan_rings(struct scan *scan, const struct mr_set *voters)
{
	unsigned int member;

	mr_set_for_each(member, voters) {
		scan->cursor[member].at = scan->super->entry[member].ring_tail;
		load(scan, member, scan->super->checkpoint);
	}
	while (!mr_set_empty(&scan->open))
		scan_batch(scan, voters);
	keep_newest(scan->replay);
}

int mr_replay_scan(struct mr_replay *replay, const struct mr_reader *reader,
		   const struct mr_super *super, const struct mr_set *voters)
{
	const size_t units = super->fixed.ring_sectors / super->fixed.unit;
	struct scan *scan;
	int r = -ENOMEM;

	memset(replay, 0, sizeof(*replay));
	if (!(super->flags & MR_SUPER_ACTIVE))
		return 0;

	scan = mr_alloc(sizeof(*scan) + super->members * sizeof(scan->cursor[0]));
	if (!scan)
		return r;
	scan->replay = replay;
	scan->reader = reader;
	scan->super = super;
	scan->headers = mr_alloc(super->members * HEADER_BYTES);
	scan->content = mr_alloc(MR_RECORD_SECTORS * MR_SECTOR);
	replay->logged = mr_alloc(super->members * units * sizeof(*replay->logged));
	if (scan->headers && scan->content && replay->logged) {
		scan_rings(scan, voters);
		r = 0;
	} else {
		mr_replay_free(replay);
	}
	mr_free(scan->content);
	mr_free(scan->headers);
	mr_free(scan);
	return r;
}

void mr_replay_free(struct mr_replay *replay)
{
	mr_free(replay->logged);
	replay->logged = NULL;
	replay->count = 0;
}

u64 mr_replay_find(const struct mr_replay *replay, const struct mr_layout_info *fixed,
		   unsigned int member, u64 offset, u32 *sectors)
{
	const struct mr_logged key = { .offset = offset, .member = member };
	const struct mr_logged *first, *next;
	size_t low = 0, high = replay->count;
	u32 run = 0;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (compare_place(&replay->logged[middle], &key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	if (low == replay->count || replay->logged[low].member != member)
		return fixed->data_offset + offset;

	first = &replay->logged[low];
	if (first->offset != offset) {
		*sectors = mr_min(*sectors, first->offset - offset);
		return fixed->data_offset + offset;
	}
	for (next = first; next < replay->logged + replay->count && run < *sectors; next++) {
		if (next->member != member || next->offset != offset + run ||
		    next->at != first->at + run)
			break;
		run += fixed->unit;
	}
	*sectors = run;
	return fixed->ring_offset + first->at;
}
