// SPDX-License-Identifier: GPL-2.0-only
/* The table of lost marks, against a flag for every sector. */
#include "core/address.h"
#include "core/lost.h"
#include "reference.h"

#define MEMBERS	9
#define SECTORS	96
#define CHUNK	8

static struct meshr_lost lost;
static bool marked[MEMBERS][MESHR_MARK_KINDS][SECTORS];

static void start_empty(void)
{
	memset(&lost, 0, sizeof(lost));
	memset(marked, 0, sizeof(marked));
}

static void change_at_random(unsigned int odds_of_removal)
{
	unsigned int member = below(MEMBERS), kind = below(MESHR_MARK_KINDS),
		     start = below(SECTORS);
	unsigned int end = start + 1 + below(MIN(20, SECTORS - start));
	bool removal = one_in(odds_of_removal);

	if (removal)
		check(meshr_lost_remove(&lost, member, kind, start, end));
	else
		meshr_lost_add(&lost, member, kind, start, end);
	memset(&marked[member][kind][start], !removal, end - start);
}

/* The flags give the table in one way only. */
static void check_table(void)
{
	const struct meshr_mark *mark = lost.mark;
	u64 sectors = 0;

	for (unsigned int key = 0; key < MEMBERS * MESHR_MARK_KINDS; key++) {
		const bool *flags = marked[key / MESHR_MARK_KINDS][key % MESHR_MARK_KINDS];

		for (unsigned int start = 0, end; start < SECTORS; start = end + 1) {
			for (end = start; end < SECTORS && flags[end];)
				end++;
			if (end == start)
				continue;
			check_eq(mark->member * MESHR_MARK_KINDS + mark->kind, key);
			check(mark->start == start && mark->end == end);
			sectors += end - start;
			mark++;
		}
	}
	check_eq(lost.count, mark - lost.mark);
	check_eq(meshr_lost_sectors(&lost), sectors);
}

static void check_search(void)
{
	unsigned int kind = below(MESHR_MARK_KINDS), start = below(SECTORS - 8),
		     count = 1 + below(8);
	struct meshr_set found = {};

	meshr_lost_find(&lost, kind, start, start + count, &found);
	for (unsigned int member = 0; member < MEMBERS; member++)
		check_eq(meshr_set_has(&found, member),
			 !!memchr(&marked[member][kind][start], 1, count));
}

static void marks_come_and_go(void)
{
	start_empty();
	for (unsigned int n = 0; n < rounds(5000); n++) {
		change_at_random(2);
		check_table();
		check_search();
	}
}

static bool is_marked(unsigned int member, unsigned int kind, u64 sector)
{
	struct meshr_set found = {};

	meshr_lost_find(&lost, kind, sector, sector + 1, &found);
	return meshr_set_has(&found, member);
}

static void a_full_table_drops_nothing(void)
{
	static struct meshr_mark added[3 * MESHR_MAX_MARKS];
	struct meshr_mark *mark;

	start_empty();
	for (unsigned int i = 0; i < COUNT_OF(added); i++) {
		u64 start = below(1ULL << 40);

		mark = &added[i];
		*mark = (struct meshr_mark){ start, start + 8, i % MESHR_MAX_MEMBERS, i % MESHR_MARK_KINDS };
		meshr_lost_add(&lost, mark->member, mark->kind, mark->start, mark->end);
		check(lost.count <= MESHR_MAX_MARKS);
	}
	for (mark = added; mark < added + COUNT_OF(added); mark++)
		check(is_marked(mark->member, mark->kind, mark->start) &&
		      is_marked(mark->member, mark->kind, mark->end - 1));
}

static void a_full_table_widens_the_least(void)
{
	start_empty();
	for (u64 i = 0; i < MESHR_MAX_MARKS; i++)
		meshr_lost_add(&lost, 1, MESHR_MARK_UNKNOWN, i * 100, i * 100 + 10);
	meshr_lost_add(&lost, 1, MESHR_MARK_UNKNOWN, 712, 720);
	check_eq(lost.count, MESHR_MAX_MARKS);
	check_eq(meshr_lost_sectors(&lost), MESHR_MAX_MARKS * 10 + 10);

	check(!meshr_lost_remove(&lost, 1, MESHR_MARK_UNKNOWN, 304, 306));
	check(is_marked(1, MESHR_MARK_UNKNOWN, 305));
	check(meshr_lost_remove(&lost, 1, MESHR_MARK_UNKNOWN, 0, 10));
	check(meshr_lost_remove(&lost, 1, MESHR_MARK_UNKNOWN, 304, 306));
	check(!is_marked(1, MESHR_MARK_UNKNOWN, 305));
}

static void a_full_table_widens_what_does_no_harm(void)
{
	start_empty();
	lost.holes = true;
	meshr_lost_add(&lost, 0, MESHR_MARK_DOUBT, 0, 10);
	meshr_lost_add(&lost, 0, MESHR_MARK_DOUBT, 5000, 5010);
	for (u64 i = 0; lost.count < MESHR_MAX_MARKS; i++)
		meshr_lost_add(&lost, 1, MESHR_MARK_UNKNOWN, i * 100, i * 100 + 10);
	check(!meshr_lost_remove(&lost, 0, MESHR_MARK_DOUBT, 4, 6));
	check(!lost.smeared);

	check(meshr_lost_remove(&lost, 1, MESHR_MARK_UNKNOWN, 304, 306));
	check(!is_marked(1, MESHR_MARK_UNKNOWN, 305) && !is_marked(1, MESHR_MARK_UNKNOWN, 350));
	check(meshr_lost_covers(&lost, 0, MESHR_MARK_DOUBT, 0, 5010) && lost.smeared);
}

static void an_annexed_unit_ends_with_its_mark(void)
{
	for (unsigned int renewed = 0; renewed < 2; renewed++) {
		start_empty();
		meshr_lost_add(&lost, 2, MESHR_MARK_UNKNOWN, 16, 40);
		lost.annex[5] = (struct meshr_annexed){ 24, 8, 2 };
		check_eq(meshr_lost_sectors(&lost), 16);
		meshr_lost_add(&lost, 2, MESHR_MARK_UNKNOWN, 32, 48);
		meshr_lost_add(&lost, 2, MESHR_MARK_DOUBT, 24, 32);
		check_eq(meshr_lost_annex_slot(&lost, 2, 24), 5);
		check_eq(meshr_lost_annex_slot(&lost, 1, 24), -1);

		if (renewed)
			meshr_lost_add(&lost, 2, MESHR_MARK_UNKNOWN, 24, 32);
		else
			meshr_lost_remove(&lost, 2, MESHR_MARK_UNKNOWN, 24, 32);
		check_eq(meshr_lost_annex_slot(&lost, 2, 24), -1);
	}
}

struct listing {
	bool listed[4 * SECTORS];
	u64 end;
	unsigned int ranges, most;
};

static bool list_range(void *context, u64 sector, u64 sectors)
{
	struct listing *listing = context;

	check(sectors && sector + sectors <= COUNT_OF(listing->listed));
	check(!listing->ranges || sector > listing->end);
	memset(&listing->listed[sector], true, sectors);
	listing->end = sector + sectors;
	return ++listing->ranges != listing->most;
}

static bool is_unreadable(const struct meshr_geometry *geo, const struct meshr_set *failed,
			  u64 sector)
{
	struct meshr_set unusable = *failed, unknown;
	u64 offset;
	unsigned int cell = meshr_locate_sector(geo, sector, &offset);

	for (unsigned int member = 0; member < MEMBERS; member++)
		if (marked[member][MESHR_MARK_UNKNOWN][offset] ||
		    marked[member][MESHR_MARK_UNREADABLE][offset])
			meshr_set_add(&unusable, member);
	ref_decodable(geo, &unusable, &unknown);
	return meshr_set_has(&unknown, cell) || marked[cell][MESHR_MARK_DOUBT][offset];
}

static void listing_is_in_volume_sectors(void)
{
	for (unsigned int n = 0; n < rounds(300); n++) {
		const struct meshr_geometry *geo = geometry("3x3", MESHR_RAID4 + n % 2, CHUNK);
		struct meshr_decoder *decoder = meshr_decoder_create(geo);
		struct listing all = {}, first = { .most = 1 };
		struct meshr_set failed;

		start_empty();
		for (unsigned int i = below(40); i; i--)
			change_at_random(5);
		random_set(geo, below(4), &failed);
		check_eq(meshr_lost_walk(&lost, decoder, &failed, list_range, &all), 0);
		for (u64 sector = 0; sector < COUNT_OF(all.listed); sector++)
			check_eq(all.listed[sector], is_unreadable(geo, &failed, sector));
		check_eq(meshr_lost_walk(&lost, decoder, &failed, list_range, &first), 0);
		check_eq(first.ranges, MIN(all.ranges, 1));
		meshr_free(decoder);
	}
}

static bool follow_range(void *context, u64 sector, u64 sectors)
{
	struct listing *listing = context;

	check(sector == listing->end && sectors <= 1 << 19);
	listing->end += sectors;
	return ++listing->ranges != listing->most;
}

/* A walk that went through these stripe by stripe would not end. */
static void huge_marks(void)
{
	struct meshr_decoder *decoder = meshr_decoder_create(geometry("2", MESHR_RAID4, 128));
	struct listing listing = { .most = 5 };
	const struct meshr_set none = {};

	start_empty();
	meshr_lost_add(&lost, 0, MESHR_MARK_UNKNOWN, 0, 1ULL << 41);
	check_eq(meshr_lost_walk(&lost, decoder, &none, follow_range, &listing), 0);
	check_eq(listing.ranges, 0);
	meshr_lost_add(&lost, 1, MESHR_MARK_UNKNOWN, 0, 1ULL << 41);
	check_eq(meshr_lost_walk(&lost, decoder, &none, follow_range, &listing), 0);
	check_eq(listing.ranges, 5);
	meshr_free(decoder);
}

int main(void)
{
	run_case("marks are added, merged, split and found", marks_come_and_go);
	run_case("a full table drops no mark", a_full_table_drops_nothing);
	run_case("a full table joins the closest marks, and refuses to split one",
		 a_full_table_widens_the_least);
	run_case("a full table makes room where it does no harm",
		 a_full_table_widens_what_does_no_harm);
	run_case("an annexed unit ends with its mark", an_annexed_unit_ends_with_its_mark);
	run_case("the listing has just the volume sectors that cannot be read",
		 listing_is_in_volume_sectors);
	run_case("a mark of 1 PiB is passed over, or listed in parts", huge_marks);
	return finish();
}
