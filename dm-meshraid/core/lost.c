// SPDX-License-Identifier: GPL-2.0-only
/* A mark is never dropped: it ends only where it is removed on purpose. */
#include "address.h"
#include "lost.h"

static unsigned int key(const struct meshr_mark *mark)
{
	return mark->member * MESHR_MARK_KINDS + mark->kind;
}

/* The first mark that is not wholly before @range, counting one that touches it. */
static unsigned int seek(const struct meshr_lost *lost, const struct meshr_mark *range)
{
	unsigned int at = 0;

	while (at < lost->count &&
	       (key(&lost->mark[at]) < key(range) ||
		(key(&lost->mark[at]) == key(range) && lost->mark[at].end < range->start)))
		at++;
	return at;
}

static bool touches(const struct meshr_lost *lost, unsigned int at, const struct meshr_mark *range)
{
	return at < lost->count && key(&lost->mark[at]) == key(range) &&
	       lost->mark[at].start <= range->end;
}

/* Put @count new marks in place of those from @from to @to. */
static void splice(struct meshr_lost *lost, unsigned int from, unsigned int to,
		   const struct meshr_mark *marks, unsigned int count)
{
	memmove(&lost->mark[from + count], &lost->mark[to], (lost->count - to) * sizeof(*marks));
	memcpy(&lost->mark[from], marks, count * sizeof(*marks));
	lost->count += count - (to - from);
}

/* What it costs if a mark of @kind covers good data: nothing, its redundancy, or the data. */
static unsigned int harm(const struct meshr_lost *lost, enum meshr_mark_kind kind)
{
	if (kind == MESHR_MARK_DOUBT)
		return lost->holes ? 0 : 2;
	return kind == MESHR_MARK_UNKNOWN;
}

/* Join the two closest marks that do at most @most harm. Returns false if there are none. */
static bool widen(struct meshr_lost *lost, unsigned int most)
{
	const struct meshr_mark *mark = lost->mark;
	unsigned int best = 0;
	struct meshr_mark wide;
	u64 gap = ~0ULL;

	for (unsigned int i = 0; i + 1 < lost->count; i++) {
		if (key(&mark[i]) == key(&mark[i + 1]) && harm(lost, mark[i].kind) <= most &&
		    mark[i + 1].start - mark[i].end < gap) {
			gap = mark[i + 1].start - mark[i].end;
			best = i;
		}
	}
	if (gap == ~0ULL)
		return false;
	wide = mark[best];
	wide.end = mark[best + 1].end;
	splice(lost, best, best + 2, &wide, 1);
	lost->smeared |= wide.kind == MESHR_MARK_DOUBT;
	return true;
}

static bool meets(const struct meshr_annexed *entry, u64 start, u64 end)
{
	return entry->sectors && entry->offset < end && start < entry->offset + entry->sectors;
}

static void leave_annex(struct meshr_lost *lost, const struct meshr_mark *range)
{
	for (struct meshr_annexed *entry = lost->annex; entry < lost->annex + MESHR_ANNEX_SLOTS;
	     entry++)
		if (range->kind == MESHR_MARK_UNKNOWN && entry->member == range->member &&
		    meets(entry, range->start, range->end))
			entry->sectors = 0;
}

void meshr_lost_add(struct meshr_lost *lost, unsigned int member, enum meshr_mark_kind kind,
		    u64 start, u64 end)
{
	struct meshr_mark range = { start, end, member, kind };
	unsigned int from = seek(lost, &range), to;

	leave_annex(lost, &range);
	for (to = from; touches(lost, to, &range); to++) {
		range.start = meshr_min(range.start, lost->mark[to].start);
		range.end = meshr_max(range.end, lost->mark[to].end);
	}
	splice(lost, from, to, &range, 1);
	for (unsigned int most = 0; lost->count > MESHR_MAX_MARKS; most++)
		widen(lost, most);
}

static bool room_to_split(struct meshr_lost *lost, enum meshr_mark_kind kind)
{
	if (kind == MESHR_MARK_UNKNOWN)
		return lost->count < MESHR_MAX_MARKS || widen(lost, 0);
	return lost->count < (harm(lost, kind) ? MESHR_MAX_MARKS : MESHR_MAX_MARKS / 4 * 3);
}

bool meshr_lost_remove(struct meshr_lost *lost, unsigned int member, enum meshr_mark_kind kind,
		       u64 start, u64 end)
{
	struct meshr_mark range = { start, end, member, kind }, left[2];
	unsigned int from, to, count = 0;

	leave_annex(lost, &range);
	if (start && meshr_lost_covers(lost, member, kind, start - 1, end + 1) &&
	    !room_to_split(lost, kind))
		return false;

	from = seek(lost, &range);
	for (to = from; touches(lost, to, &range); to++) {
		const struct meshr_mark *mark = &lost->mark[to];

		if (mark->start < start)
			left[count++] = (struct meshr_mark){ mark->start, start, member, kind };
		if (mark->end > end)
			left[count++] = (struct meshr_mark){ end, mark->end, member, kind };
	}
	splice(lost, from, to, left, count);
	return true;
}

bool meshr_lost_covers(const struct meshr_lost *lost, unsigned int member,
		       enum meshr_mark_kind kind, u64 start, u64 end)
{
	const struct meshr_mark range = { start, start, member, kind };
	const unsigned int at = seek(lost, &range);

	return touches(lost, at, &range) && lost->mark[at].end >= end;
}

/* Returns false if nothing is left. Under raid5 each loop ends within one turn of the roles. */
static bool trim(struct meshr_mark *mark, const struct meshr_geometry *geo)
{
	const u64 moved = meshr_moved(geo);

	if (geo->layout == MESHR_RAID4)
		return (mark->start < moved && moved < mark->end) ||
		       !meshr_is_parity(geo, mark->member, mark->start) ||
		       !meshr_is_parity(geo, mark->member, mark->end - 1);
	while (mark->start < mark->end && meshr_is_parity(geo, mark->member, mark->start))
		mark->start = meshr_round_up(mark->start + 1, geo->chunk);
	while (mark->start < mark->end && meshr_is_parity(geo, mark->member, mark->end - 1))
		mark->end = meshr_round_down(mark->end - 1, geo->chunk);
	return mark->start < mark->end;
}

void meshr_lost_trim(struct meshr_lost *lost, const struct meshr_geometry *geo)
{
	unsigned int kept = 0;

	for (unsigned int i = 0; i < lost->count; i++)
		if (lost->mark[i].kind != MESHR_MARK_DOUBT || trim(&lost->mark[i], geo))
			lost->mark[kept++] = lost->mark[i];
	lost->count = kept;
}

void meshr_lost_find(const struct meshr_lost *lost, enum meshr_mark_kind kind, u64 start, u64 end,
		     struct meshr_set *members)
{
	for (const struct meshr_mark *mark = lost->mark; mark < lost->mark + lost->count; mark++)
		if (mark->kind == kind && mark->start < end && start < mark->end)
			meshr_set_add(members, mark->member);
}

/* Where a mark or an annexed unit next begins or ends after @start, but no later than @end. */
static u64 next_change(const struct meshr_lost *lost, u64 start, u64 end)
{
	for (const struct meshr_mark *mark = lost->mark; mark < lost->mark + lost->count; mark++)
		if (mark->end > start)
			end = meshr_min(end, mark->start > start ? mark->start : mark->end);
	for (unsigned int slot = 0; slot < MESHR_ANNEX_SLOTS; slot++) {
		const struct meshr_annexed *entry = &lost->annex[slot];

		if (meets(entry, start, end))
			end = entry->offset > start ? entry->offset :
			      meshr_min(end, entry->offset + entry->sectors);
	}
	return end;
}

bool meshr_lost_next(const struct meshr_lost *lost, enum meshr_mark_kind kind, u64 *start, u64 *end)
{
	u64 next = ~0ULL;

	for (const struct meshr_mark *mark = lost->mark; mark < lost->mark + lost->count; mark++)
		if (mark->kind == kind && mark->end > *start)
			next = meshr_min(next, meshr_max(*start, mark->start));
	*start = next;
	*end = next_change(lost, next, ~0ULL);
	return next != ~0ULL;
}

unsigned int meshr_lost_count(const struct meshr_lost *lost, enum meshr_mark_kind kind)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < lost->count; i++)
		count += lost->mark[i].kind == kind;
	return count;
}

void meshr_lost_find_annexed(const struct meshr_lost *lost, u64 start, u64 end,
			     struct meshr_set *members)
{
	for (unsigned int slot = 0; slot < MESHR_ANNEX_SLOTS; slot++)
		if (meets(&lost->annex[slot], start, end))
			meshr_set_add(members, lost->annex[slot].member);
}

int meshr_lost_annex_slot(const struct meshr_lost *lost, unsigned int member, u64 offset)
{
	for (unsigned int slot = 0; slot < MESHR_ANNEX_SLOTS; slot++)
		if (lost->annex[slot].member == member &&
		    meets(&lost->annex[slot], offset, offset + 1))
			return slot;
	return -1;
}

u64 meshr_lost_sectors(const struct meshr_lost *lost)
{
	u64 sectors = 0;

	for (unsigned int i = 0; i < lost->count; i++)
		sectors += lost->mark[i].end - lost->mark[i].start;
	for (unsigned int slot = 0; slot < MESHR_ANNEX_SLOTS; slot++)
		sectors -= lost->annex[slot].sectors;
	return sectors;
}

/* A longer range is visited in parts, so that the visitor can stop the walk. */
#define LONGEST_VISIT	(1U << 18)

/* A run of one stripe's offsets over which the marks do not change. */
struct piece {
	u64 start, end;
	struct meshr_roles roles;
	struct meshr_set gone;
};

struct walk {
	const struct meshr_lost *lost;
	struct meshr_decoder *decoder;
	const struct meshr_set *failed;
	bool (*visit)(void *context, u64 sector, u64 sectors);
	void *context;
	u64 start, end;		/* the volume range that has yet to be visited */
	struct piece piece[MESHR_MAX_CHUNK];
};

/* The first marked offset from @from on, or ~0. */
static u64 next_marked(const struct meshr_lost *lost, u64 from)
{
	u64 next = ~0ULL;

	for (unsigned int i = 0; i < lost->count; i++)
		if (lost->mark[i].end > from)
			next = meshr_min(next, meshr_max(from, lost->mark[i].start));
	return next;
}

static void examine(struct walk *walk, struct piece *piece, u64 start, u64 end)
{
	const struct meshr_geometry *geo = walk->decoder->geo;
	const struct meshr_lost *lost = walk->lost;
	struct meshr_set unusable = {}, annexed = {};
	const u64 moved = meshr_moved(geo);

	end = next_change(lost, start, start < moved ? meshr_min(end, moved) : end);
	meshr_lost_find(lost, MESHR_MARK_UNKNOWN, start, end, &unusable);
	meshr_lost_find_annexed(lost, start, end, &annexed);
	meshr_set_subtract(&unusable, &annexed);
	meshr_lost_find(lost, MESHR_MARK_UNREADABLE, start, end, &unusable);
	meshr_set_or(&unusable, walk->failed);
	meshr_drop_void(geo, start, &unusable);
	meshr_solve(walk->decoder, &unusable);
	*piece = (struct piece){ start, end, .gone = walk->decoder->unknown };
	meshr_roles_at(geo, start, &piece->roles);
	meshr_lost_find(lost, MESHR_MARK_DOUBT, start, end, &piece->gone);
}

/* The first offset from @from on at which anything is gone, or ~0. */
static u64 next_gone(struct walk *walk, u64 from)
{
	struct piece *piece = walk->piece;

	while ((from = next_marked(walk->lost, from)) != ~0ULL) {
		examine(walk, piece, from, ~0ULL);
		if (!meshr_set_empty(&piece->gone))
			break;
		from = piece->end;
	}
	return from;
}

static bool extend(struct walk *walk, u64 sector, u64 sectors)
{
	if (sector != walk->end || walk->end - walk->start >= LONGEST_VISIT) {
		if (walk->start != walk->end &&
		    !walk->visit(walk->context, walk->start, walk->end - walk->start))
			return false;
		walk->start = sector;
	}
	walk->end = sector + sectors;
	return true;
}

static bool walk_stripe(struct walk *walk, u64 stripe)
{
	const struct meshr_geometry *geo = walk->decoder->geo;
	u64 base = stripe << geo->chunk_shift, end = base + geo->chunk;
	struct piece *piece, *last = walk->piece;
	u64 sector;

	for (u64 at = next_marked(walk->lost, base); at < end; last++) {
		examine(walk, last, at, end);
		at = next_marked(walk->lost, last->end);
	}

	for (unsigned int index = 0; index < geo->data_members; index++)
		for (piece = walk->piece; piece < last; piece++)
			if (meshr_data_sector(geo, index, piece->start, &sector) &&
			    meshr_set_has(&piece->gone, meshr_data_cell(geo, &piece->roles, index)) &&
			    !extend(walk, sector, piece->end - piece->start))
				return false;
	return true;
}

int meshr_lost_walk(const struct meshr_lost *lost, struct meshr_decoder *decoder,
		    const struct meshr_set *failed,
		    bool (*visit)(void *context, u64 sector, u64 sectors), void *context)
{
	const unsigned int shift = decoder->geo->chunk_shift;
	struct walk *walk = meshr_alloc(sizeof(*walk));
	u64 at;

	if (!walk)
		return -ENOMEM;
	walk->lost = lost;
	walk->decoder = decoder;
	walk->failed = failed;
	walk->visit = visit;
	walk->context = context;

	at = next_gone(walk, 0);
	while (at != ~0ULL && walk_stripe(walk, at >> shift))
		at = next_gone(walk, ((at >> shift) + 1) << shift);
	if (at == ~0ULL)
		extend(walk, ~0ULL, 0);
	meshr_free(walk);
	return 0;
}
