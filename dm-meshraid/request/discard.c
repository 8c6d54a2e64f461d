// SPDX-License-Identifier: GPL-2.0-only
/*
 * Whole grains only lose their bits. Of a part of a grain, write-zeroes is an ordinary write.
 * A discard of it is ignored if the grain is one stripe. If it has several, the part may hold
 * whole stripes, which must read as zeros, so it is written too.
 *
 * A grain that a reshape has moved in part is mixed. It is no range of the volume, and is
 * never dropped. To the code below, each piece of it is a part.
 */
#include <linux/workqueue.h>

#include "request/discard.h"

/* A long discard comes as many bios, and the next is likely to have the rest of the grain. */
#define PART_DELAY	msecs_to_jiffies(20)

struct meshr_discards {
	const struct meshr_writes *writes;
	const struct meshr_super *super;
	struct meshr_space *space;
	struct meshr_release *release;

	spinlock_t lock;		/* guards the next two */
	struct bio_list young, old;	/* parts that have waited less than the delay, and more */
	struct delayed_work timer;
};

/* The grain that has a volume sector, and its volume sectors. */
struct grain {
	u32 index;
	u64 start, end;
	bool mixed;		/* then they are those of one piece */
	u64 last;		/* up to here, the grains that follow are of its kind */
};

static struct grain grain_at(const struct meshr_discards *discards, u64 sector)
{
	const struct meshr_spec *spec = discards->writes->rounds->spec;
	const u64 moved = min(meshr_moved(&spec->geo), spec->data_sectors);
	const u64 length = meshr_volume_length(discards->super);
	struct meshr_place place;
	struct grain grain;
	u64 size;

	meshr_place_of(&spec->geo, sector, &place);
	size = place.width * meshr_first_stripe(spec, 1);
	grain.index = meshr_grain_of_stripe(spec, place.stripe);
	grain.start = grain.index * size;
	grain.end = min(grain.start + size, length);
	grain.last = length;
	if (place.width != spec->geo.data_members << spec->geo.chunk_shift) {
		grain.mixed = grain.start < round_up(moved, spec->geo.chunk) * spec->geo.data_members;
	} else {
		if (moved < spec->data_sectors)
			grain.last = (moved >> spec->grain_shift) * size;
		grain.mixed = sector >= grain.last;
	}
	if (grain.mixed) {
		grain.start = sector;
		grain.end = sector + place.end - place.start;
		grain.last = grain.end;
	}
	return grain;
}

static bool is_covered(const struct grain *grain, u64 start, u64 end)
{
	return !grain->mixed && start == grain->start && end >= grain->end;
}

/* Where the whole grains from the start of one on end, if the range ends at @end. */
static u64 end_of_whole(const struct meshr_discards *discards, u64 end)
{
	const struct grain last = grain_at(discards, end - 1);

	return last.end == end ? end : last.start;
}

static void drop(struct meshr_discards *discards, u64 start, u64 end)
{
	while (start < end) {
		const struct grain grain = grain_at(discards, start);
		u64 stop = min(end, grain.end);

		if (is_covered(&grain, start, end)) {
			stop = end_of_whole(discards, end);
			meshr_space_discard(discards->space, grain.index,
					    grain_at(discards, stop - 1).index + 1);
		} else if (!grain.mixed) {
			meshr_space_discard_part(discards->space, grain.index, start - grain.start,
						 stop - grain.start, grain.end - grain.start);
		}
		start = stop;
	}
	meshr_release_kick(discards->release);
}

static void set_timer(struct meshr_discards *discards)
{
	queue_delayed_work(meshr_runners_queue(discards->writes->rounds->runners), &discards->timer,
			   PART_DELAY);
}

static void write_old_parts(struct work_struct *work)
{
	struct meshr_discards *discards = container_of(to_delayed_work(work), struct meshr_discards,
						       timer);
	struct bio_list due;
	struct bio *bio;

	spin_lock(&discards->lock);
	due = discards->old;
	discards->old = discards->young;
	bio_list_init(&discards->young);
	if (!bio_list_empty(&discards->old))
		set_timer(discards);
	spin_unlock(&discards->lock);

	while ((bio = bio_list_pop(&due)))
		meshr_write_join(meshr_bio_of(bio));
}

static void write_part(struct meshr_discards *discards, struct meshr_bio *mbio)
{
	if (bio_op(mbio->bio) != REQ_OP_DISCARD) {
		meshr_write_join(mbio);
		return;
	}
	spin_lock(&discards->lock);
	bio_list_add(&discards->young, mbio->bio);
	set_timer(discards);
	spin_unlock(&discards->lock);
}

int meshr_map_discard(struct meshr_discards *discards, struct bio *bio)
{
	const struct meshr_rounds *rounds = discards->writes->rounds;
	struct meshr_bio *mbio = meshr_bio_init(rounds, discards->writes, bio);
	const u64 start = bio->bi_iter.bi_sector - rounds->begin;
	const struct grain grain = grain_at(discards, start);
	u64 end = min_t(u64, start + bio_sectors(bio), grain.last);

	if (meshr_gate_failed(discards->writes->gate))
		return DM_MAPIO_KILL;
	if (bio_op(bio) != REQ_OP_DISCARD ||
	    rounds->spec->grain_shift > rounds->spec->geo.chunk_shift) {
		if (is_covered(&grain, start, end)) {
			end = end_of_whole(discards, end);
		} else if (!meshr_bio_is_used(mbio)) {
			end = min(end, grain.end);
		} else {
			meshr_bio_cut(mbio, mbio->end);
			drop(discards, start, start + bio_sectors(bio));
			write_part(discards, mbio);
			return DM_MAPIO_SUBMITTED;
		}
	}
	if (end - start < bio_sectors(bio))
		dm_accept_partial_bio(bio, end - start);
	drop(discards, start, end);
	bio_endio(bio);
	return DM_MAPIO_SUBMITTED;
}

struct meshr_discards *meshr_discards_create(const struct meshr_writes *writes,
					     const struct meshr_super *super,
					     struct meshr_space *space,
					     struct meshr_release *release)
{
	struct meshr_discards *discards = meshr_alloc(sizeof(*discards));

	if (!discards)
		return NULL;
	discards->writes = writes;
	discards->super = super;
	discards->space = space;
	discards->release = release;
	spin_lock_init(&discards->lock);
	INIT_DELAYED_WORK(&discards->timer, write_old_parts);
	return discards;
}

void meshr_discards_destroy(struct meshr_discards *discards)
{
	if (discards)
		cancel_delayed_work_sync(&discards->timer);
	meshr_free(discards);
}
