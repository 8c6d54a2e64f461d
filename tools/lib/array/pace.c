// SPDX-License-Identifier: GPL-2.0-only
/*
 * Requests also wait long at a sound disk that has more or larger ones than its peers, as the
 * corner of a raid4 mesh has. So a slow disk must also be busy for longer with each request,
 * and with each sector. Reads are compared with reads, and writes with writes.
 */
#include <sys/param.h>

#include "lib/array/pace.h"
#include "lib/array/presence.h"
#include "lib/array/state.h"

#define LEAST_REQUESTS 20	/* to judge a member by */
#define LEAST_OF_A_PEER 5
#define MOST_REQUESTS 1024	/* a period ends here, even if some member had too few */
#define LEAST_MS 10.0
#define WAIT_FACTOR 5
#define BUSY_FACTOR 3

struct sample {
	uint64_t disks;		/* tells when the slot has others */
	struct traffic start;	/* of the period */
	struct pace pace;
};

enum figure { READ_MS = TRAFFIC_READS, WRITE_MS = TRAFFIC_WRITES, BUSY_PER_REQUEST, BUSY_PER_SECTOR };

/* Negative if there were fewer than @least requests to go by. */
static double figure_of(const struct traffic *traffic, enum figure figure, unsigned int least)
{
	const uint64_t *requests = traffic->requests, *sectors = traffic->sectors;

	if (figure <= WRITE_MS)
		return requests[figure] < least ? -1 : (double)traffic->waited_ms[figure] / requests[figure];
	if (requests[0] + requests[1] < least)
		return -1;
	/* The kernel counts each clock tick with any request as busy, which is too much for a fast disk. */
	return MIN(traffic->busy_ms, (double)traffic->waited_ms[0] + traffic->waited_ms[1]) /
	       (figure == BUSY_PER_REQUEST ? requests[0] + requests[1] : MAX(sectors[0] + sectors[1], 1));
}

static int ascending(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The median among the others, or negative. */
static double figure_of_peers(const struct traffic *all, unsigned int count, unsigned int index,
			      enum figure figure)
{
	double figures[MESHR_MAX_MEMBERS];
	unsigned int peers = 0;

	for (unsigned int i = 0; i < count; i++) {
		figures[peers] = figure_of(&all[i], figure, LEAST_OF_A_PEER);
		peers += i != index && figures[peers] >= 0;
	}
	qsort(figures, peers, sizeof(*figures), ascending);
	return peers ? figures[(peers - 1) / 2] : -1;
}

static bool is_busier(const struct traffic *all, unsigned int count, unsigned int index, double factor)
{
	for (enum figure figure = BUSY_PER_REQUEST; figure <= BUSY_PER_SECTOR; figure++)
		if (figure_of(&all[index], figure, 1) < factor * figure_of_peers(all, count, index, figure))
			return false;
	return true;
}

/* Returns whether there was enough to go by. Lest it waver, a slow one is held to half the bar. */
static bool judge(const struct traffic *all, unsigned int count, unsigned int index, struct pace *pace)
{
	const double bar = pace->slow ? 0.5 : 1;
	bool judged = false;

	for (enum figure figure = READ_MS; figure <= WRITE_MS; figure++) {
		double own = figure_of(&all[index], figure, LEAST_REQUESTS), peers;

		/* A disk that is slow to write is not cleared by its reads. */
		judged |= own >= 0 && (!pace->slow || pace->writes == (figure == WRITE_MS));
		if (own < bar * LEAST_MS)
			continue;
		peers = figure_of_peers(all, count, index, figure);
		if (peers < 0 || own < bar * WAIT_FACTOR * peers ||
		    !is_busier(all, count, index, bar * BUSY_FACTOR))
			continue;
		*pace = (struct pace) { true, figure == WRITE_MS, own, peers,
					pace->slow ? pace->since : monotonic_seconds() };
		return true;
	}
	if (judged)
		*pace = (struct pace) {};
	return judged;
}

static void add_traffic(struct traffic *sum, const struct traffic *more, int sign)
{
	for (int way = TRAFFIC_READS; way <= TRAFFIC_WRITES; way++) {
		sum->requests[way] += sign * more->requests[way];
		sum->sectors[way] += sign * more->sectors[way];
		sum->waited_ms[way] += sign * more->waited_ms[way];
	}
	sum->busy_ms += sign * more->busy_ms;
}

static struct sample take_sample(const struct member *member)
{
	struct sample sample = {};

	for (unsigned int p = 0; p < member->nr_paths; p++) {
		struct traffic traffic = device_traffic(member->paths[p].dev);

		add_traffic(&sample.start, &traffic, 1);
		sample.disks = sample.disks << 32 | device_sequence(member->paths[p].dev);
	}
	return sample;
}

void array_judge_pace(struct array *array)
{
	const unsigned int count = array->nr_members;
	autofree char *path = state_path(array->uuid, "pace");
	autofree struct sample *kept = xcalloc(count, sizeof(*kept));
	autofree struct sample *now = xcalloc(count, sizeof(*now));
	autofree struct traffic *period = xcalloc(count, sizeof(*period));
	const bool known = state_load(path, kept, count * sizeof(*kept));
	bool all_judged = true, is_long = false;

	for (unsigned int i = 0; i < count; i++) {
		now[i] = take_sample(&array->members[i]);
		/* What a disk does before it is in sync does not compare. */
		if (array->members[i].health != HEALTH_IN_SYNC)
			kept[i] = now[i];
		else if (kept[i].disks != now[i].disks)
			kept[i] = (struct sample) { now[i].disks };
		period[i] = now[i].start;
		add_traffic(&period[i], &kept[i].start, -1);
		is_long |= period[i].requests[0] + period[i].requests[1] >= MOST_REQUESTS;
	}
	for (unsigned int i = 0; i < count; i++) {
		all_judged &= judge(period, count, i, &kept[i].pace) ||
			      array->members[i].health != HEALTH_IN_SYNC;
		array->members[i].pace = kept[i].pace;
	}
	for (unsigned int i = 0; i < count && (all_judged || is_long || !known); i++)
		kept[i].start = now[i].start;
	state_save(path, kept, count * sizeof(*kept));
}

struct device_text pace_text(const struct pace *pace)
{
	return device_text("takes %.0f ms for a %s, where the others take %.1f ms", pace->ms,
			   pace->writes ? "write" : "read", pace->peers_ms);
}
